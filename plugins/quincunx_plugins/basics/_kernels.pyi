SQUARED_GAP: object
CENTRED: object
WRAPPED: object
MIXTURE: object
CENTRED_MEAN: object
MIXTURE_MEAN: object

def squared_gap_if(absent: float) -> object: ...
