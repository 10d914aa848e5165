from pmfit.stages.context import Output


def compute(*_: object) -> Output:
    return Output()
