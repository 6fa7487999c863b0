// The wearable firmware, for `ictus monitor --port` and `ictus log`, on a 32-bit board.
// For research only. Run it from a battery, and isolate it from any computer while it is worn.
//
// The ADS1299 is on the board's SPI pins. The journal is a W25Q16 or a larger chip on four other
// pins, since erasing a board's own flash would stop its CPU and lose frames. Arduino has no
// watchdog for all boards: add your board's.
#include <Ictus.h>
#include <SPI.h>
#include <ictus_wearable_config.h>

#ifdef ESP32
#include <esp_timer.h>
const uint8_t CHIP_CS = 5, CHIP_DRDY = 4;
const uint8_t FLASH_CS = 32, FLASH_CLK = 33, FLASH_DI = 25, FLASH_DO = 26;
const uint8_t ALARM_PIN = 21, WATCHING_PIN = 22, PULSE_PIN = 27;
#else
const uint8_t CHIP_CS = 10, CHIP_DRDY = 2;
const uint8_t FLASH_CS = 3, FLASH_CLK = 4, FLASH_DI = 5, FLASH_DO = 6;
const uint8_t ALARM_PIN = 7, WATCHING_PIN = 8, PULSE_PIN = 9;
#endif

// The EEG that is kept from before an alarm. Raise it to ICTUS_PATIENT_BEFORE_S if the RAM allows.
const uint32_t BEFORE_S = 8;
const uint32_t JOURNAL_SECTORS = 512;
const uint32_t BAUD = 115200;

static int32_t memory[ICTUS_PATIENT_WEARABLE_WORDS(BEFORE_S)];
static ictus_ads1299_slot queue[ICTUS_PATIENT_QUEUE_SLOTS];
static ictus_ads1299 chip;
static ictus_wearable device;
static ictus_status status;

static uint32_t now(void *) {
    return micros();
}

static void selectChip(void *, int on) {
    digitalWrite(CHIP_CS, on ? LOW : HIGH);
}

static void exchangeWithChip(void *, const uint8_t *out, uint8_t *in, size_t count) {
    for (size_t n = 0; n < count; n++) {
        in[n] = SPI.transfer(out[n]);
    }
}

static void selectFlash(void *, int on) {
    digitalWrite(FLASH_CS, on ? LOW : HIGH);
}

static void exchangeWithFlash(void *, const uint8_t *out, uint8_t *in, size_t count) {
    for (size_t n = 0; n < count; n++) {
        uint8_t bits = out[n];
        for (int place = 0; place < 8; place++) {
            digitalWrite(FLASH_DI, bits & 0x80 ? HIGH : LOW);
            digitalWrite(FLASH_CLK, HIGH);
            bits = bits << 1 | (digitalRead(FLASH_DO) == HIGH);
            digitalWrite(FLASH_CLK, LOW);
        }
        if (in != NULL) {
            in[n] = bits;
        }
    }
}

static int takeFrame(void *, ictus_frame24 *frame) {
    return ictus_ads1299_take(&chip, frame);
}

static void show(void *, int alarm, int watching) {
    digitalWrite(ALARM_PIN, alarm ? HIGH : LOW);
    digitalWrite(WATCHING_PIN, watching ? HIGH : LOW);
}

static void sendBytes(void *, const uint8_t *bytes, size_t count) {
    Serial.write(bytes, count);
}

// A timer must end each pulse. On a board with none here, a configuration that pulses is refused.
#if defined(ESP32)
#define HAS_PULSE_TIMER
static void endPulse(void *) {
    digitalWrite(PULSE_PIN, LOW);
}

static void givePulse(void *, uint32_t length_ms) {
    static esp_timer_handle_t timer;
    esp_timer_create_args_t arguments = {};
    arguments.callback = endPulse;
    if (timer == NULL && esp_timer_create(&arguments, &timer) != ESP_OK) {
        return;
    }
    digitalWrite(PULSE_PIN, HIGH);
    if (esp_timer_start_once(timer, 1000 * length_ms) != ESP_OK) {
        endPulse(NULL);
    }
}
#elif defined(TEENSYDUINO)
#define HAS_PULSE_TIMER
static IntervalTimer timer;

static void endPulse() {
    digitalWrite(PULSE_PIN, LOW);
    timer.end();
}

static void givePulse(void *, uint32_t length_ms) {
    digitalWrite(PULSE_PIN, HIGH);
    if (!timer.begin(endPulse, 1000 * length_ms)) {
        endPulse();
    }
}
#elif defined(ARDUINO_ARCH_STM32)
#define HAS_PULSE_TIMER
static HardwareTimer *timer;

static void endPulse() {
    digitalWrite(PULSE_PIN, LOW);
    timer->pause();
}

static void givePulse(void *, uint32_t length_ms) {
    static HardwareTimer tone(TIMER_TONE);
    timer = &tone;
    timer->detachInterrupt();
    timer->setOverflow(1000 * length_ms, MICROSEC_FORMAT);
    timer->refresh();
    timer->attachInterrupt(endPulse);
    digitalWrite(PULSE_PIN, HIGH);
    timer->resume();
}
#endif

// An ESP32 may not use SPI in an interrupt, so a task above the loop, on its core, reads the chip.
#ifdef ESP32
static TaskHandle_t reader;

static void readFrames(void *) {
    for (;;) {
        ulTaskNotifyTake(pdTRUE, portMAX_DELAY);
        ictus_ads1299_ready(&chip);
    }
}

static void IRAM_ATTR onReady() {
    vTaskNotifyGiveFromISR(reader, NULL);
    portYIELD_FROM_ISR();
}
#else
static void onReady() {
    ictus_ads1299_ready(&chip);
}
#endif

static void startPins() {
    const uint8_t outputs[] = {CHIP_CS,   FLASH_CS,     FLASH_CLK, FLASH_DI,
                               ALARM_PIN, WATCHING_PIN, PULSE_PIN};
    for (const uint8_t pin : outputs) {
        pinMode(pin, OUTPUT);
        digitalWrite(pin, pin == CHIP_CS || pin == FLASH_CS ? HIGH : LOW);
    }
    pinMode(FLASH_DO, INPUT_PULLUP);
    pinMode(CHIP_DRDY, INPUT_PULLUP);
    SPI.begin();
    SPI.beginTransaction(
        SPISettings(4000000, MSBFIRST, SPI_MODE1)); // for good: it has the bus alone
#ifdef ESP32
    xTaskCreatePinnedToCore(readFrames, "ads1299", 4096, NULL, configMAX_PRIORITIES - 4, &reader,
                            xPortGetCoreID());
#endif
    attachInterrupt(digitalPinToInterrupt(CHIP_DRDY), onReady, FALLING);
}

void setup() {
    static const ictus_spi chipBus = {selectChip, exchangeWithChip, now, NULL};
    static ictus_spi flashBus = {selectFlash, exchangeWithFlash, now, NULL};
    static ictus_flash flash;
    static ictus_link_port line;
    static ictus_wearable_port port = {takeFrame, now, show, NULL, &flash, &line, NULL};
#ifdef HAS_PULSE_TIMER
    port.pulse = givePulse;
#endif
    line.board = "arduino";
    line.baud = BAUD;
    line.send = sendBytes;
    Serial.begin(BAUD);
    startPins();
    ictus_flash_on_spi(&flash, &flashBus, 0, JOURNAL_SECTORS);
    status = ictus_ads1299_init(&chip, &ictus_patient_front_end, &chipBus, queue,
                                ICTUS_PATIENT_QUEUE_SLOTS);
    if (status == ICTUS_OK) {
        status = ictus_wearable_init(&device, &ictus_patient_wearable, &port, memory, sizeof memory,
                                     ICTUS_STARTED_BY_POWER);
    }
}

void loop() {
    if (status != ICTUS_OK) {
        Serial.println(status == ICTUS_ERROR_NULL
                           ? "This board has no timer for the response pulse."
                           : ictus_status_text(status));
        delay(1000);
        return;
    }
    while (Serial.available() > 0) {
        const uint8_t received = Serial.read();
        ictus_wearable_receive(&device, &received, 1);
    }
    ictus_wearable_poll(&device);
}
