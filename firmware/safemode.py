# piezosense: begin. `flash` rewrites these lines, and keeps any that follow them.
# Safe mode skips boot.py. Nothing is erased here, because the supply may be failing.
import supervisor

supervisor.runtime.ble_workflow = False
# piezosense: end
