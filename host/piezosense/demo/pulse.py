"""The energy of each window sent as transmit power, and decoded from RSSI alone."""

from dataclasses import replace

from piezosense.demo import capacitor

SCENARIO = replace(capacitor.SCENARIO, task="pulse")
