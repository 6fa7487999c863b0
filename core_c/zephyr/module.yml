name: ictus
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
