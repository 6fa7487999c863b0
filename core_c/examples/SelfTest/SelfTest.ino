#include <Ictus.h>

#include "ictus_selftest.h"

void setup() {
    Serial.begin(115200);
    const int result = ictus_selftest();
    if (result == 0) {
        Serial.println("The self-test passed.");
    } else {
        Serial.print("The self-test FAILED at second ");
        Serial.println(result);
    }
}

void loop() {}
