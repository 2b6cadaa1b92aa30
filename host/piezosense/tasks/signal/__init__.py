"""Labels windows of any signal, from up to 16 harvesters together."""

from piezosense.tasks import Task
from piezosense.tasks.signal import training
from piezosense.tasks.signal.options import SignalOptions
from piezosense.tasks.signal.windows import cut_windows, predict

TASK = Task(
    summary="windows of any signal, from several harvesters together",
    options=SignalOptions,
    train=lambda dataset, options: training.train(cut_windows(dataset, options), options),
    cross_validate=lambda dataset, options: training.cross_validate(
        cut_windows(dataset, options), options
    ),
    predict=predict,
)
