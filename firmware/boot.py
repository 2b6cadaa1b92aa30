# piezosense: begin. `flash` rewrites these lines, and keeps any that follow them.
# CircuitPython pairs with anyone, and gives whoever has paired its files and its REPL.
import _bleio
import supervisor

supervisor.runtime.ble_workflow = False
_bleio.adapter.erase_bonding()
# piezosense: end
