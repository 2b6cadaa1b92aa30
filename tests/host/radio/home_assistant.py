"""Home Assistant's own BTHome parser, as an independent decoder."""

from bthome_ble import BTHomeBluetoothDeviceData
from habluetooth import BluetoothServiceInfoBleak

UUID = "0000fcd2-0000-1000-8000-00805f9b34fb"


def sensor_values(data, address, key=None):
    """The sensors that it makes of one advert's service data."""
    info = BluetoothServiceInfoBleak(
        address, address, -60, {}, {UUID: data}, [UUID], "local", None, None, False, 0.0, None
    )
    update = BTHomeBluetoothDeviceData(bindkey=key).update(info)
    return {entity.key: value.native_value for entity, value in update.entity_values.items()}
