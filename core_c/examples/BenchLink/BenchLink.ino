// The bench firmware, for `ictus stream --port ... --verify`. The host sends the configuration.
// Anyone on the wire can do that, so leave it out of anything that a person wears.
#include <Ictus.h>
#include <ictus/link.h>

// For the configuration and the core's state. `ictus stream` says if it is too little.
#if defined(__AVR__)
const size_t MEMORY_BYTES = 4096;
#elif defined(ESP32) || defined(__IMXRT1062__)
const size_t MEMORY_BYTES = 80 * 1024;
#else
const size_t MEMORY_BYTES = 12 * 1024;
#endif
const uint32_t BAUD = 115200;
const uint32_t ALARM_MS = 10000;

static int32_t memory[MEMORY_BYTES / 4];
static ictus_link_port port;
static ictus_link bench;
static uint32_t alarmBegan;
static bool isAlarmOn;

static void showAlarm(bool on) {
    isAlarmOn = on;
#ifdef LED_BUILTIN
    pinMode(LED_BUILTIN, OUTPUT);
    digitalWrite(LED_BUILTIN, on ? HIGH : LOW);
#endif
}

static void sendBytes(void *, const uint8_t *bytes, size_t count) {
    Serial.write(bytes, count);
}

static void onEvent(void *, const ictus_event *event) {
    if (event->kind == ICTUS_ALARM) {
        alarmBegan = millis();
        showAlarm(true);
    }
}

void setup() {
#ifdef ESP32
    Serial.setRxBufferSize(512);
#endif
    Serial.begin(BAUD);
    port.board = "arduino";
    port.baud = BAUD;
    port.receive_bytes = 288; // the least; where Serial holds fewer, the host sends some again
    port.send = sendBytes;
    port.listener = onEvent;
    ictus_link_init(&bench, &port, memory, sizeof memory);
}

void loop() {
    if (Serial.available() > 0) {
        const uint8_t received = Serial.read();
        ictus_link_receive(&bench, &received, 1);
    }
    if (isAlarmOn && millis() - alarmBegan >= ALARM_MS) {
        showAlarm(false);
    }
}
