name: piezosense
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
