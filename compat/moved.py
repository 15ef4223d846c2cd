"""Modules that have moved. Importing one by its released path gives the module at its present one."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

_READERS_AND_WRITERS = (
    "csv_text",
    "numerals",
    "patterns",
    "run_folder",
    "shares",
    "sonata",
    "table_rows",
    "tables",
    "text",
)
MOVED = {
    **{f"dendmem.{name}": f"dendmem.io.{name}" for name in _READERS_AND_WRITERS},
    "dendmem.cells.conductances": "dendmem.cells.calibration",
    "dendmem.cells.interneuron": "dendmem.cells.point_neuron",
    "dendmem.mechanisms.mend": "dendmem.mechanisms.repair_paths",
    "dendmem.moved": "dendmem.compat.moved",
    "dendmem.networks.engine.members": "dendmem.networks.engine.local_cell",
    "dendmem.networks.engine.meters": "dendmem.networks.engine.traces",
    "dendmem.networks.engine.parcel": "dendmem.packing",
    "dendmem.overview": "dendmem.networks.recording_figure",
    "dendmem.networks.network": "dendmem.compat.networks.network",
    "dendmem.networks.wiring": "dendmem.compat.networks.wiring",
    "dendmem.networks.calibrated": "dendmem.networks.calibration.store",
    "dendmem.networks.calibrating": "dendmem.networks.calibration.tree_search",
    "dendmem.networks.model": "dendmem.networks.engine.builder",
    "dendmem.networks.parallel": "dendmem.networks.engine.parallel",
    "dendmem.networks.recorder": "dendmem.networks.engine.probes",
    "dendmem.networks.simulator": "dendmem.networks.engine.simulator",
    "dendmem.networks.staircase": "dendmem.networks.calibration.staircase",
    "dendmem.networks.tuning": "dendmem.networks.calibration.tuning",
    "dendmem.protocols.base": "dendmem.protocols.framework.base",
    "dendmem.protocols.catalogue": "dendmem.protocols.framework.catalogue",
    "dendmem.protocols.command": "dendmem.protocols.framework.command",
    "dendmem.protocols.contenders": "dendmem.protocols.framework.contenders",
    "dendmem.protocols.dendritic": "dendmem.protocols.framework.dendritic",
    "dendmem.protocols.options": "dendmem.protocols.framework.options",
    "dendmem.protocols.rate_sweep": "dendmem.protocols.framework.rate_sweep",
    "dendmem.protocols.spiking": "dendmem.protocols.framework.spiking",
    "dendmem.protocols.tree_figure": "dendmem.protocols.framework.tree_figure",
    "dendmem.theory.autapse": "dendmem.theory.xu.autapse",
    "dendmem.theory.contrast": "dendmem.theory.morita.contrast",
    "dendmem.theory.contrast_kernel": "dendmem.theory.morita.contrast_kernel",
    "dendmem.theory.oscillation_free": "dendmem.theory.champion.oscillation_free",
    "dendmem.theory.pattern": "dendmem.theory.xu.pattern",
    "dendmem.theory.pattern_dendrites": "dendmem.theory.xu.pattern_dendrites",
    "dendmem.theory.pattern_forecast": "dendmem.theory.xu.pattern_forecast",
    "dendmem.theory.pattern_inputs": "dendmem.theory.xu.pattern_inputs",
    "dendmem.theory.pattern_wiring": "dendmem.theory.xu.pattern_wiring",
    "dendmem.theory.plastic": "dendmem.theory.federer.plastic",
    "dendmem.theory.plastic_kernel": "dendmem.theory.federer.plastic_kernel",
    "dendmem.theory.plastic_spiking": "dendmem.theory.federer.plastic_spiking",
    "dendmem.theory.recognition": "dendmem.theory.wu.recognition",
    "dendmem.theory.recognition_experiment": "dendmem.theory.wu.recognition_experiment",
    "dendmem.theory.recognition_network": "dendmem.theory.wu.recognition_network",
    "dendmem.theory.ring": "dendmem.theory.xu.ring",
    "dendmem.theory.ring_design": "dendmem.theory.xu.ring_design",
    "dendmem.theory.ring_kernel": "dendmem.theory.xu.ring_kernel",
}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m` with an old path."""
        return compile(f"import runpy; runpy.run_module({MOVED[name]!r}, run_name='__main__')", name, "exec")


def serve_old_paths() -> None:
    """The finder comes last, so it is asked only about modules that do not exist."""
    sys.meta_path.append(_Forwarder())
