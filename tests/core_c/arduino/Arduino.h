// As much of Arduino, and of a Teensy's timer, as the wearable's sketch uses. board.cpp has it.
#pragma once
#include <stddef.h>
#include <stdint.h>

#define TEENSYDUINO
enum { LOW, HIGH, OUTPUT, INPUT_PULLUP, FALLING, MSBFIRST, SPI_MODE1 };

uint32_t micros();
void delay(uint32_t ms);
void digitalWrite(uint8_t pin, int level);
int digitalRead(uint8_t pin);
void attachInterrupt(int pin, void (*handler)(), int edge);
inline void pinMode(uint8_t, int) {}
inline int digitalPinToInterrupt(int pin) {
    return pin;
}

struct IntervalTimer {
    bool begin(void (*handler)(), uint32_t us);
    void end();
};

struct SerialPort {
    void begin(uint32_t) {}
    int available() {
        return 0;
    }
    int read() {
        return -1;
    }
    void write(const uint8_t *, size_t) {}
    void println(const char *) {}
};
extern SerialPort Serial;
