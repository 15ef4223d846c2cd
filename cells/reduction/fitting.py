"""Fitting a skeleton's capacitances, so that it answers at the soma and the sites as the whole tree does.

What was cut away charges slowly. Stubs stand for that: capacitors behind resistors, which pass no steady
current.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from dendmem.cells.nodes import Nodes
from dendmem.cells.reduction.skeleton import Skeleton

FREQUENCIES_HZ = np.array([3, 10, 30, 100, 300, 600.0])
STUBS_MS = np.geomspace(0.1, 10, 7)  # the time constants to try
MAX_STUBS = {False: 8, True: 24}  # by whether the fit is thorough
LEAST_GAIN = {False: 0.2, True: 0.03}  # of a stub, as a fraction of the squared error
TRIED_NODES = {False: 1, True: 5}
# The ports hardly see a node that is kept for its channels, so a thorough fit lets its capacitance drift.
# A change by a factor of e counts as this error.
RESTRAINT = {False: 0.0, True: 0.01}
GOOD_ERROR = 0.01
LEAST_TRANSFER = 0.2  # an error in a smaller share of the soma's voltage is judged against this
SYNAPTIC_HZ = 100  # errors are reported up to here; above it, the bAP is the better measure


@dataclass(frozen=True)
class Stub:
    node: int  # of the skeleton
    capacitance_pf: float
    time_ms: float


@dataclass(frozen=True)
class Fit:
    """Fitted capacitances and stubs. `errors` has the largest relative error of each kind of impedance."""

    capacitance_pf: np.ndarray
    stubs: list[Stub]
    errors: dict[str, float]


@threadpool_limits.wrap(limits=1)  # the matrices are small, and threads would only wait for each other
def fit(
    nodes: Nodes, frame: Skeleton, ports: list[int], free: np.ndarray, fixed_pf: np.ndarray, thorough: bool
) -> Fit:
    """Fit a skeleton's capacitances and stubs to the whole tree's impedances.

    `ports` are the soma's node and the sites'. Nodes keep `fixed_pf`, and `free` ones share the rest.
    """
    problem = _Problem(nodes, frame, ports, free, fixed_pf, RESTRAINT[thorough])
    problem.solve()
    while (
        len(problem.stub_nodes) < MAX_STUBS[thorough]
        and np.abs(problem.misses(problem.logs)).max() > GOOD_ERROR
    ):
        ranks = range(TRIED_NODES[thorough])
        if not any(problem.add_stub(rank, LEAST_GAIN[thorough]) for rank in ranks):
            break
    added_pf, stubs_pf, times_ms = problem.split(problem.logs)
    stubs = list(map(Stub, problem.stub_nodes, stubs_pf.tolist(), times_ms.tolist()))
    return Fit(added_pf, stubs, problem.errors())


def _as_seen(impedances: np.ndarray) -> np.ndarray:
    """Convert the ports' impedances to the quantities that are fitted, with a row for each frequency.

    These are the soma's impedance, its voltage's share at each site, and the sites' impedances with the soma
    clamped.
    """
    soma = impedances[:, :1, 0]
    across = impedances[:, 1:, 0]
    clamped = impedances[:, 1:, 1:] - across[:, :, None] * across[:, None, :] / soma[:, :, None]
    return np.hstack([soma, across / soma, clamped.reshape(len(soma), -1)])


class _Problem:
    """The least-squares problem of the fit.

    The unknowns are logarithms: of the added capacitances, the stubs' own, and their time constants.
    """

    def __init__(
        self,
        nodes: Nodes,
        frame: Skeleton,
        ports: list[int],
        free: np.ndarray,
        fixed_pf: np.ndarray,
        restraint: float,
    ) -> None:
        self.frame = frame
        self.free = np.flatnonzero(free)
        self.sites = len(ports) - 1
        self.ports = np.searchsorted(frame.kept, ports)
        self.s = 2e-3j * np.pi * FREQUENCIES_HZ
        self.wanted = _as_seen(np.array([nodes.impedance_gohm(ports, hz) for hz in FREQUENCIES_HZ]))
        self.own_pf = fixed_pf[frame.kept]
        self.logs = np.log(((nodes.capacitance_pf - fixed_pf) @ frame.shares)[free] + 1e-3)
        self.restraint = restraint
        self.restrained_logs = self.logs.copy() if restraint else np.empty(0)
        self.stub_nodes: list[int] = []

        size = np.abs(self.wanted)
        inputs = size[:, 1 + self.sites :: self.sites + 1]
        pairs = np.sqrt(inputs[:, :, None] * inputs[:, None, :]).reshape(len(size), -1)
        self.size = np.hstack([size[:, :1], np.maximum(size[:, 1 : 1 + self.sites], LEAST_TRANSFER), pairs])
        # Errors count for less above the frequencies that a site's slow synapses, or a spike, mostly have.
        self.scale = self.size.copy()
        self.scale[:, : 1 + self.sites] *= np.maximum(1, FREQUENCIES_HZ / 300)[:, None]
        self.scale[:, 1 + self.sites :] *= np.maximum(1, FREQUENCIES_HZ / SYNAPTIC_HZ)[:, None]

    def split(self, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        added_pf = np.zeros(len(self.own_pf))
        added_pf[self.free] = np.exp(logs[: len(self.free)])
        stubs = np.exp(logs[len(self.free) :])
        return added_pf, stubs[0::2], stubs[1::2]

    def solve(self) -> float:
        found = least_squares(
            self.residuals, self.logs, self.jacobian, bounds=(-8, 12), ftol=1e-3, max_nfev=25
        )
        self.logs = found.x
        return float(found.cost)

    def add_stub(self, rank: int, least_gain: float) -> bool:
        """Add a stub if it helps. Rank 0 is the node that promises most, beyond the present unknowns."""
        logs = self.logs
        residuals = self.residuals(logs)
        slopes = self.slopes(logs)[self.free]
        shapes = self.s / (1 + self.s * STUBS_MS[:, None])
        columns = _real(slopes[:, None] * shapes[None, :, :, None]).reshape(len(slopes) * len(shapes), -1).T
        columns = np.pad(columns, ((0, len(self.restrained_logs)), (0, 0)))
        basis = np.linalg.qr(self.jacobian(logs))[0]
        columns -= basis @ (basis.T @ columns)
        lengths = np.linalg.norm(columns, axis=0) + 1e-12
        promise = -(residuals @ columns) / lengths
        by_node = promise.reshape(-1, len(STUBS_MS))
        node = int(np.argsort(-by_node.max(axis=1), kind="stable")[rank % len(by_node)])
        shape = int(by_node[node].argmax())
        best = node * len(STUBS_MS) + shape
        self.stub_nodes.append(int(self.free[node]))
        start_pf = np.clip(promise[best] / lengths[best], 0.01, 0.5 * np.exp(logs[node]) + 0.01)
        self.logs = np.append(logs, np.log([start_pf, STUBS_MS[shape]]))
        if self.solve() < (1 - least_gain) * (residuals @ residuals) / 2:
            return True
        self.logs = logs
        self.stub_nodes = self.stub_nodes[:-1]
        return False

    def impedances(self, logs: np.ndarray) -> np.ndarray:
        """Compute the impedances from the ports to every kept node, for each frequency."""
        added_pf, stubs_pf, times_ms = self.split(logs)
        capacitive_ns = self.s[:, None] * (self.own_pf + added_pf)
        for node, capacitance_pf, time_ms in zip(self.stub_nodes, stubs_pf, times_ms, strict=True):
            capacitive_ns[:, node] += self.s * capacitance_pf / (1 + self.s * time_ms)
        unit = np.eye(len(added_pf))
        return np.linalg.solve(
            self.frame.conductance_ns + capacitive_ns[:, :, None] * unit, unit[None, :, self.ports]
        )

    def misses(self, logs: np.ndarray) -> np.ndarray:
        return (_as_seen(self.impedances(logs)[:, self.ports]) - self.wanted) / self.scale

    def residuals(self, logs: np.ndarray) -> np.ndarray:
        drift = logs[: len(self.restrained_logs)] - self.restrained_logs
        return np.append(_real(self.misses(logs)), self.restraint * drift)

    def slopes(self, logs: np.ndarray) -> np.ndarray:
        """Compute the derivatives of the misses with respect to an admittance added at each node."""
        impedances = self.impedances(logs)
        soma = impedances[:, self.ports[0], 0]
        to_soma = impedances[:, :, :1]
        clamped = impedances[:, :, 1:] - to_soma * (impedances[:, self.ports[1:], 0] / soma[:, None])[:, None]
        pairs = (clamped[..., :, None] * clamped[..., None, :]).reshape(*clamped.shape[:2], -1)
        changes = -np.concatenate([to_soma**2, clamped * to_soma / soma[:, None, None], pairs], axis=2)
        return changes.transpose(1, 0, 2) / self.scale

    def jacobian(self, logs: np.ndarray) -> np.ndarray:
        added_pf, stubs_pf, times_ms = self.split(logs)
        slopes = self.slopes(logs)
        s = self.s[:, None]
        columns = list(slopes[self.free] * s * added_pf[self.free, None, None])
        for node, capacitance_pf, time_ms in zip(self.stub_nodes, stubs_pf, times_ms, strict=True):
            by_size = slopes[node] * s * capacitance_pf / (1 + s * time_ms)
            columns += [by_size, -by_size * s * time_ms / (1 + s * time_ms)]
        of_drift = self.restraint * np.eye(len(self.restrained_logs), len(logs))
        return np.vstack([_real(np.array(columns)).T, of_drift])

    def errors(self) -> dict[str, float]:
        relative = np.abs(self.misses(self.logs)) * self.scale / self.size
        parts = np.split(relative[FREQUENCIES_HZ <= SYNAPTIC_HZ], [1, 1 + self.sites], axis=1)
        names = ("the soma's impedance", "transfer to the sites", "the sites' impedances")
        return {name: float(part.max(initial=0)) for name, part in zip(names, parts, strict=True)}


def _real(values: np.ndarray) -> np.ndarray:
    """Flatten the last two axes into one, of the real and then the imaginary parts."""
    flat = values.reshape(*values.shape[:-2], -1)
    return np.concatenate([flat.real, flat.imag], axis=-1)
