"""The paper's flume in plain NumPy and float64, written from the equations as they are printed.

It shares no code with the solver: the benchmark times it, and a test checks the solver against it.
"""

import numpy as np
from scipy import interpolate
from scipy.linalg import lapack

G, LEVEL, C_NU, MANNING = 9.81, -0.531, 0.55, 0.013
DX, STEPS_PER_SECOND = 5.0, 8
FACES = np.arange(0, 4001, DX)
X = FACES[:-1] + DX / 2
H_FACE, H = (np.interp(x, [0, 1000, 3500, 4000], [30, 30, 5, 5]) for x in (FACES, X))
Z = LEVEL * H
SPONGE = 12 / 250 * np.sqrt(G * H) * np.maximum(1 - np.minimum(X, 4000 - X) / 250, 0) ** 2
BETA = 80 / 96**2
SOURCE = np.exp(-BETA * (X - 500) ** 2)


def ghosts(values, count, sign=1):
    return np.concatenate(
        [sign * values[count - 1 :: -1], values, sign * values[: -count - 1 : -1]]
    )


def second_derivative(values):
    return np.diff(ghosts(values, 1, -1), 2) / DX**2


def minmod(*values):
    return np.maximum(np.minimum.reduce(values), 0) + np.minimum(np.maximum.reduce(values), 0)


def mp5(a, b, c, d, e):
    before, here, after = a - 2 * b + c, b - 2 * c + d, c - 2 * d + e
    median = (c + d) / 2 - minmod(4 * here - after, 4 * after - here, here, after) / 2
    curved = c + (c - b) / 2 + 4 / 3 * minmod(4 * here - before, 4 * before - here, here, before)
    inner, outer = (c, d, median), (c, c + 4 * (c - b), curved)
    low = np.maximum(np.minimum.reduce(inner), np.minimum.reduce(outer))
    high = np.minimum(np.maximum.reduce(inner), np.maximum.reduce(outer))
    return np.clip((2 * a - 13 * b + 47 * c + 27 * d - 3 * e) / 60, low, high)


def sides(values, sign):
    cells = np.lib.stride_tricks.sliding_window_view(ghosts(values, 3, sign), len(FACES))
    return np.array([mp5(*cells[:5]), mp5(*cells[:0:-1])])


def hll(eta, u):
    eta, u = sides(eta, 1), sides(u, -1)
    column = H_FACE + eta
    left = np.minimum((u - np.sqrt(G * column)).min(axis=0), 0)
    right = np.maximum((u + np.sqrt(G * column)).max(axis=0), 0)
    conserved = np.array([column, column * u])
    flux = np.array([column * u, column * u**2 + G * eta**2 / 2 + G * eta * H_FACE])
    jump = conserved[:, 1] - conserved[:, 0]
    return (right * flux[:, 0] - left * flux[:, 1] + left * right * jump) / (right - left)


def factor_velocity_matrix():
    columns = [
        u + Z**2 / 2 * second_derivative(u) + Z * second_derivative(H * u) for u in np.eye(len(X))
    ]
    return lapack.dgttrf(*(np.diagonal(np.transpose(columns), k) for k in (-1, 0, 1)))[:5]


def tendency(state, strength, factors):
    eta, momentum, k = state
    column = H + eta
    u = lapack.dgttrs(*factors, momentum / column)[0]
    u_xx, hu_xx = second_derivative(u), second_derivative(H * u)
    psi_p = Z**2 / 2 * u_xx + Z * hu_xx
    psi_c = (Z**2 / 2 - H**2 / 6) * H * u_xx + (Z + H / 2) * H * hu_xx
    inflow = strength * SOURCE - np.gradient(ghosts(psi_c, 1, -1), DX)[1:-1]
    mass_x, momentum_x = np.diff(hll(eta, u)) / DX
    eta_t = inflow - mass_x

    root_k = np.sqrt(np.abs(k) + 2.0**-40) - 2.0**-20
    mixing = np.pad(C_NU * H * root_k * column, 1)
    stress = (mixing[1:] + mixing[:-1]) / 2 * np.diff(ghosts(u, 1, -1)) / DX
    momentum_t = G * eta * np.diff(H_FACE) / DX - momentum_x + u * inflow + eta_t * psi_p
    momentum_t += np.diff(stress) / DX - G * MANNING**2 * u * np.abs(u) / np.cbrt(column)

    surface_u = u + (Z**2 - eta**2) / 2 * u_xx + (Z - eta) * hu_xx
    production = H**2 / C_NU**1.5 * np.abs(eta * u_xx + hu_xx) ** 3
    k_x = np.diff(np.pad(k, 1)) / DX
    k_t = production * (np.abs(surface_u) >= np.sqrt(G * H)) - C_NU**3 * k * root_k / H
    k_t += 1e-6 * np.diff(k_x) / DX - u * np.where(u > 0, k_x[:-1], k_x[1:])
    return np.array([eta_t - SPONGE * eta, momentum_t - SPONGE * momentum, k_t])


def source_strength(frequency, amplitude, phase):
    """Wei, Kirby and Sinha's source for 30 m of water, as a function of time."""
    omega, h, alpha = 2 * np.pi * frequency, 30.0, LEVEL**2 / 2 + LEVEL
    alpha_1 = alpha + 1 / 3
    a, b = -alpha_1 * G * h**3, G * h + alpha * (omega * h) ** 2
    k = np.sqrt((np.sqrt(b**2 + 4 * a * omega**2) - b) / (2 * a))
    response = np.sqrt(np.pi / BETA) * np.exp(-(k**2) / (4 * BETA))
    size = 2 * amplitude * (omega**2 - alpha_1 * G * k**4 * h**3)
    size /= omega * k * response * (1 - alpha * (k * h) ** 2)

    def strength(time):
        s = min(time / (20 * np.sqrt(h / G)), 1)
        return s**3 * (10 - 15 * s + 6 * s**2) * (size @ np.cos(omega * time - phase))

    return strength


def simulate(frequency, amplitude, phase, duration):
    """The elevation at the 11 gauges, once a second."""
    strength, factors = source_strength(frequency, amplitude, phase), factor_velocity_matrix()
    nearby = np.arange(200, 701, 50)[:, None] + np.arange(-3, 3)
    weights = interpolate.barycentric_interpolate(np.arange(6) - 2.5, np.eye(6), 0)
    state, dt, gauges = np.zeros((3, len(X))), 1 / STEPS_PER_SECOND, []
    for step in range(duration * STEPS_PER_SECOND):
        if step % STEPS_PER_SECOND == 0:
            gauges.append(state[0][nearby] @ weights)
        predicted = state + dt * tendency(state, strength(step * dt), factors)
        state = (
            state + predicted + dt * tendency(predicted, strength((step + 1) * dt), factors)
        ) / 2
    return np.array(gauges)
