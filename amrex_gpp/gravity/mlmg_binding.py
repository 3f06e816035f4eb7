"""AMReX's MLMG, which pyAMReX does not bind, called through the C++ symbols of its library."""

from __future__ import annotations

import ctypes
import functools
import weakref
from typing import Any

from amrex_gpp.mesh import runtime

# The layout of LPInfo and the signatures below were checked against these versions only.
TESTED_VERSIONS = ("26.10",)

_OPERATOR, _SOLVER = "_ZN5amrex19MLEBNodeFDLaplacian", "_ZN5amrex5MLMGTINS_8MultiFabEE"
_ADDRESS, _INT, _REAL = ctypes.c_void_p, ctypes.c_int, ctypes.c_double
_SYMBOLS: dict[str, tuple[str, list[Any]]] = {
    "new_operator": (
        _OPERATOR + "C1ERKNS_6VectorINS_8GeometryESaIS2_EEERKNS1_INS_8BoxArrayESaIS7_EEE"
        "RKNS1_INS_19DistributionMappingESaISC_EEERKNS_6LPInfoE",
        [_ADDRESS] * 5,
    ),
    "set_sigma": (_OPERATOR + "8setSigmaERKSt5arrayIdLm3EE", [_ADDRESS] * 2),
    "set_domain_bc": (
        "_ZN5amrex8MLLinOpTINS_8MultiFabEE11setDomainBCERKSt5arrayINS_11LinOpBCTypeELm3EES7_",
        [_ADDRESS] * 3,
    ),
    "new_solver": (_SOLVER + "C1ERNS_8MLLinOpTIS1_EE", [_ADDRESS] * 2),
    "delete_solver": (_SOLVER + "D1Ev", [_ADDRESS]),
    "set_verbose": (_SOLVER + "10setVerboseEi", [_ADDRESS, _INT]),
    "set_fixed_iterations": (_SOLVER + "12setFixedIterEi", [_ADDRESS, _INT]),
    "set_bottom_tolerance": (_SOLVER + "18setBottomToleranceEd", [_ADDRESS, _REAL]),
    "solve": (
        _SOLVER + "5solveIS1_EEdRKNS_6VectorIPT_SaIS6_EEERKNS4_IPKS5_SaISC_EEEddPKc",
        [_ADDRESS, _ADDRESS, _ADDRESS, _REAL, _REAL, _ADDRESS],
    ),
}
_PERIODIC = 200
_ABI, _TYPE_INFO = b"system_libstdcpp_gxx_abi_1xxx_use_cxx11_abi_1", b"St9type_info"
_OBJECT_WORDS = 4096  # far more than either C++ object needs
_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, _ADDRESS, ctypes.c_char_p, _ADDRESS)(
    ("PyCapsule_New", ctypes.pythonapi)
)
_open_capsule = ctypes.PYFUNCTYPE(_ADDRESS, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class MlmgUnavailable(RuntimeError):
    pass


class _LPInfo(ctypes.Structure):
    _fields_ = (
        ("agglomerate_consolidate_semicoarsen", ctypes.c_bool * 3),
        ("grid_sizes_ratio_strategy", _INT * 4),
        ("has_metric_term", ctypes.c_bool),
        ("coarsening_levels_and_directions", _INT * 4),
        ("later_members", ctypes.c_char * 256),
    )


@functools.cache
def _functions() -> dict[str, Any]:
    amr = runtime.amrex()
    if amr.__version__.split("-")[0] not in TESTED_VERSIONS:
        raise MlmgUnavailable(
            f"MLMG is reached in AMReX {', '.join(TESTED_VERSIONS)} only, not {amr.__version__}"
        )
    library = ctypes.CDLL(amr.amrex_3d_pybind.__file__)
    functions = {}
    for name, (mangled, parameters) in _SYMBOLS.items():
        if not hasattr(library, mangled):
            raise MlmgUnavailable(f"this build of AMReX does not export {mangled}")
        functions[name] = ctypes.CFUNCTYPE(None, *parameters)((mangled, library))
    return functions


@functools.cache
def _type_info(mangled_type: str) -> Any:
    """A std::type_info: a vtable pointer, which pybind11 never follows, and a name.

    pybind11 remembers each one by its address, so it must never be freed.
    """
    return (ctypes.c_char_p * 2)(None, mangled_type.encode())


def _cpp_pointer(wrapped: Any, mangled_type: str) -> int:
    """The address of the C++ object inside a pybind11 object, by pybind11's conduit protocol."""
    request = _new_capsule(ctypes.addressof(_type_info(mangled_type)), _TYPE_INFO, None)
    answer = wrapped._pybind11_conduit_v1_(_ABI, request, b"raw_pointer_ephemeral")
    if answer is None:
        raise MlmgUnavailable("this pyAMReX was built with another C++ library than GCC's")
    return _open_capsule(answer, mangled_type.encode())


def _vector_of(address: int, size: int) -> Any:
    """A std::vector's three pointers, spanning one element that it does not own."""
    return (_ADDRESS * 3)(address, address + size, address + size)


class Multigrid:
    """V-cycles for the seven-point ∇²φ = f on nodal MultiFabs, with φ held fixed on the region's edge."""

    def __init__(self, geometry: Any, boxes: Any, mapping: Any, solution: Any, source: Any) -> None:
        amr, call = runtime.amrex(), _functions()
        vectors = {
            "8Geometry": amr.Vector_Geometry([geometry]),
            "8BoxArray": amr.Vector_BoxArray([boxes]),
            "19DistributionMapping": amr.Vector_DistributionMapping([mapping]),
        }
        pointers = [_cpp_pointer(v, f"N5amrex6VectorINS_{name}ESaIS1_EEE") for name, v in vectors.items()]
        # Agglomeration and consolidation would move coarse grids to ranks that a serial AMReX lacks.
        info = _LPInfo((False, False, False), (-1, -1, 2, 3), True, (30, 0, -1, -1))
        storage = ctypes.c_longdouble * _OBJECT_WORDS
        operator, self._solver = storage(), storage()
        call["new_operator"](operator, *pointers, ctypes.addressof(info))
        call["set_sigma"](operator, (_REAL * 3)(1.0, 1.0, 1.0))
        periodic = (_INT * 3)(*[_PERIODIC] * 3)
        call["set_domain_bc"](operator, periodic, periodic)
        call["new_solver"](self._solver, operator)
        call["set_verbose"](self._solver, 0)
        # A fixed count also keeps MLMG from throwing, which ctypes could not catch.
        call["set_fixed_iterations"](self._solver, 1)
        call["set_bottom_tolerance"](self._solver, 1e-2)
        self._multifabs = solution, source
        self._pointers = [_ADDRESS(_cpp_pointer(each, "N5amrex8MultiFabE")) for each in self._multifabs]
        self._vectors = [_vector_of(ctypes.addressof(each), ctypes.sizeof(each)) for each in self._pointers]
        weakref.finalize(self, _destroy, self._solver, operator)

    def cycle(self) -> None:
        """Improve the solution by one V-cycle."""
        _functions()["solve"](self._solver, *self._vectors, 0.0, 0.0, None)


def _destroy(solver: Any, operator: Any) -> None:
    _functions()["delete_solver"](solver)
    # Some builds do not export the operator's destructor. It is always the first entry of its virtual table.
    table = ctypes.POINTER(_ADDRESS).from_buffer(operator)
    ctypes.CFUNCTYPE(None, _ADDRESS)(table[0])(operator)
