"""A 50 A fuse with three single-phase cars, two 32 A cars and one that stops at 8 A."""

from simulators.devices.vehicle import CAR_MODELS, Car, CarModel

LIMIT_A = 50
MODELS = [CAR_MODELS[name] for name in ("1x16", "1x32", "1x16", "3x32", "3x32")] + [CarModel(3, 8)]


def plug_all(virtual):
    for seed, (box, model) in enumerate(zip(virtual.boxes.values(), MODELS, strict=True)):
        box.plug(Car(model, 60, seed), id_tag=box.id)


def is_well_used(virtual):
    return min(virtual.load_a("main")) >= 0.9 * LIMIT_A
