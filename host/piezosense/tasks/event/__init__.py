"""Finds and labels single gestures, taps and impacts, from up to 16 harvesters together."""

from piezosense.tasks import Task
from piezosense.tasks.event.cutting import cut_events
from piezosense.tasks.event.prediction import predict, score
from piezosense.tasks.signal import training
from piezosense.tasks.signal.options import ChannelOptions

TASK = Task(
    summary="single gestures, taps and impacts, from several harvesters together",
    options=ChannelOptions,
    train=lambda dataset, options: training.train(cut_events(dataset, options), options),
    cross_validate=lambda dataset, options: training.cross_validate(
        cut_events(dataset, options), options
    ),
    predict=predict,
    score=score,
    no_window="holds no event.",
    may_be_silent=True,
)
