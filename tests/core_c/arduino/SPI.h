#pragma once
#include "Arduino.h"

struct SPISettings {
    SPISettings(uint32_t, int, int) {}
};

struct SpiPort {
    void begin() {}
    void beginTransaction(SPISettings) {}
    uint8_t transfer(uint8_t out);
};
extern SpiPort SPI;
