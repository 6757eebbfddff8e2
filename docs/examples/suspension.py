"""One corner of a car, driven at 20 m/s over a rough road with a bump: the quarter-car model.

    python suspension.py spring=25 damper=1500 rebound=1.5 tyre=200 valve=linear

Two masses, the body and the wheel, hang on a spring, a damper, a rubber stop and the tyre.
It prints root mean squares: of the body's shaking, the suspension's travel and the tyre's load.
"""

import math
import sys

import numpy as np
from scipy.integrate import odeint

BODY, WHEEL, GRAVITY, SPEED = 320.0, 42.0, 9.81, 20.0  # kg, kg, m/s^2, m/s
WEIGHT = (BODY + WHEEL) * GRAVITY
GAP, STOP = 0.08, 3e6  # m of travel before the stop; N/m^2, as rubber stiffens when squeezed
KNEE = 0.3  # m/s: the speed at which every kind of valve gives the same force
VALVES = {"digressive": 0.7, "linear": 1.0, "progressive": 1.3}  # the force's power of the speed
# Each wave of the road has a length and a height, in m, and a phase. Longer ones are higher.
WAVES = [(length, 8e-4 * length**0.5, length**2) for length in np.geomspace(1, 25, 16).tolist()]


def road(time):
    """Its height under the wheel: the waves, and a bump of 3 cm, 4 m long."""
    place = SPEED * time
    height = sum(size * math.sin(math.tau * place / length + at) for length, size, at in WAVES)
    bump = 0.03 * math.sin(math.pi * (place - 20) / 4) ** 2 if 20 < place < 24 else 0.0
    return min(1.0, 3 * time) * height + bump


def simulate(spring, damper, rebound, tyre, valve):
    """The spring and the tyre are in kN/m, and the damper in N s/m."""

    def forces(state, time):
        body, wheel, body_speed, wheel_speed = state
        squeeze, rate = wheel - body, wheel_speed - body_speed
        damping = damper * rate * math.hypot(rate / KNEE, 0.05) ** (VALVES[valve] - 1)
        stopped = math.copysign(STOP * max(abs(squeeze) - GAP, 0) ** 2, squeeze)
        strut = 1000 * spring * squeeze + damping * (1 if rate > 0 else rebound) + stopped
        # A tyre cannot pull on the road: the wheel lifts off instead.
        return strut, max(1000 * tyre * (road(time) - wheel), -WEIGHT)

    def motion(state, time):
        strut, contact = forces(state, time)
        return state[2], state[3], strut / BODY, (contact - strut) / WHEEL

    times = np.linspace(0, 2.5, 1251)
    states = odeint(motion, np.zeros(4), times, rtol=1e-6, atol=1e-8, hmax=0.01)
    strut, contact = np.transpose([forces(*each) for each in zip(states, times, strict=True)])
    return {
        "shake": np.sqrt(np.mean((strut / BODY) ** 2)),
        "travel": 1000 * np.std(states[:, 1] - states[:, 0]),
        "load": 100 * contact.std() / WEIGHT,
    }


if __name__ == "__main__":
    run = dict(word.split("=") for word in sys.argv[1:])
    outputs = simulate(**{name: v if name == "valve" else float(v) for name, v in run.items()})
    print(*(f"{name}={value:.6g}" for name, value in outputs.items()))
