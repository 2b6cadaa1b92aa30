"""Activity from the harvester's AC voltage, a window at a time."""

from piezosense.tasks import Task
from piezosense.tasks.activity.options import ActivityOptions, ActivityPredictOptions
from piezosense.tasks.activity.prediction import predict, score
from piezosense.tasks.activity.training import cross_validate, misfits, train

TASK = Task(
    summary="activity from the harvester's AC voltage",
    options=ActivityOptions,
    train=train,
    cross_validate=cross_validate,
    predict=predict,
    predict_options=ActivityPredictOptions,
    score=score,
    misfits=misfits,
)
