# piezosense: begin. `flash` rewrites these lines, and keeps any that follow them.
# Safe mode skips boot.py. Nothing is erased here, because the supply may be failing.
import microcontroller
import supervisor

supervisor.runtime.ble_workflow = False
# On a charger or a computer, the watchdog's reset would otherwise leave the node stopped.
if supervisor.runtime.safe_mode_reason == supervisor.SafeModeReason.WATCHDOG:
    microcontroller.reset()
# piezosense: end
