"""A stand-in CUDA card: real values, computed on the CPU, under CUDA's rules of placement.

`install()` makes `torch.cuda.is_available()` true for the rest of the process. Nothing in nbtorch
is patched. To Python a tensor on the card says `cuda:0`; to C++ it is on torch's spare backend.
It knows nothing of CUDA's own kernels: their rounding, missing dtypes, streams, or NCCL.

    NBTORCH_STANDIN_CARD=1 pytest -m cuda
"""

import threading

import torch
from torch.overrides import TorchFunctionMode
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

aten, Tensor, CPU, CUDA = torch.ops.aten, torch.Tensor, torch.device("cpu"), torch.device("cuda:0")
#: Each is called with (operator, arguments, keywords, result) for all that touches the card.
watchers = []
# CUDA takes a 0-d CPU tensor in these. Elsewhere it is refused here, if anything too strictly.
_TAKE_SCALARS = {
    "add", "sub", "rsub", "mul", "div", "pow", "eq", "ne", "lt", "le", "gt", "ge", "maximum",
    "minimum", "where", "fill", "masked_fill", "index_put", "_index_put_impl", "bitwise_and",
    "bitwise_or", "logical_and", "logical_or", "remainder",
}  # fmt: skip
_TAKE_CPU_INDICES = {"index", "index_put", "_index_put_impl"}
_FACTORIES = [
    "empty.memory_format",
    "empty_strided",
    "zeros",
    "ones",
    "full",
    "scalar_tensor",
    "eye",
    "eye.m",
    "linspace",
    "arange",
    "arange.start",
    "arange.start_step",
    "rand",
    "rand.generator",
    "randn",
    "randn.generator",
    "copy_",
]


def each(change, value):
    if isinstance(value, (list, tuple)) and not isinstance(value, torch.Size):
        return type(value)([each(change, part) for part in value])
    if isinstance(value, dict):
        return {key: each(change, part) for key, part in value.items()}
    return change(value)


class Card(Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        self = Tensor._make_wrapper_subclass(
            cls, values.shape, values.stride(), values.storage_offset(), dtype=values.dtype,
            device="card:0",
        )  # fmt: skip
        self.held = values
        torch._C._set_conj(self, values.is_conj())
        torch._C._set_neg(self, values.is_neg())
        return self

    def __repr__(self):
        return f"{self.held!r} on the stand-in"

    @classmethod
    def __torch_dispatch__(cls, op, types, args=(), kwargs=None):
        if op.has_kernel_for_dispatch_key("CompositeImplicitAutograd"):  # in inference mode
            return op.decompose(*args, **(kwargs or {}))
        return _run(op, args, kwargs or {})


def _refuse_mixing(op, args, kwargs):
    name = op.overloadpacket.__name__.rstrip("_")

    def look(value):
        if isinstance(value, torch.Generator):
            raise RuntimeError("Expected a 'cuda' device type for generator but found 'cpu'")
        if isinstance(value, Tensor) and not isinstance(value, Card):
            written = op._schema.is_mutable and value is kwargs.get("out", args[0])
            if (value.ndim or written or name not in _TAKE_SCALARS) and not value._is_zerotensor():
                raise RuntimeError(
                    "Expected all tensors to be on the same device, but found at least two "
                    f"devices, cuda:0 and cpu! ({op}, a CPU tensor of {tuple(value.shape)})"
                )

    if name in _TAKE_CPU_INDICES:
        if not isinstance(args[0], Card):
            raise RuntimeError("indices should be either on cpu or on the same device")
        each(look, args[2:])
    elif name != "copy":
        each(look, (args, kwargs))


def _run(op, args, kwargs):
    with torch._C.DisableTorchFunction():
        _refuse_mixing(op, args, kwargs)
        given, leaves = {}, getattr(kwargs.get("device"), "type", "card") != "card"

        def unwrap(value):
            if isinstance(value, Tensor):
                given[id(getattr(value, "held", value))] = value
            on_card = isinstance(value, torch.device) and value.type == "card"
            return CPU if on_card else getattr(value, "held", value)

        def wrap(value):
            if not isinstance(value, Tensor) or leaves:
                return value
            if op._schema.is_mutable and id(value) in given:
                wrapper = given[id(value)]
                if (wrapper.shape, wrapper.stride()) != (value.shape, value.stride()):
                    wrapper.data = Card(value)
                return wrapper
            with torch.inference_mode((args[0] if op.is_view else value).is_inference()):
                return Card(value)

        result = each(wrap, op(*each(unwrap, args), **each(unwrap, kwargs)))
        for watcher in watchers:
            watcher(op, args, kwargs, result)
        return result


def _renamed(value):
    if isinstance(value, (str, torch.device)) and str(value).partition(":")[0] == "cuda":
        if torch.device(value).index:
            raise RuntimeError("CUDA error: invalid device ordinal")
        return torch.device("card:0")
    return value


class _SaysCuda(TorchFunctionMode):
    def __torch_function__(self, function, types, args=(), kwargs=None):
        name = getattr(function, "__name__", "")
        if name == "__get__":
            name = function.__self__.__name__ if hasattr(function.__self__, "__name__") else ""
        is_about_place = name in ("device", "is_cuda", "numpy", "__array__", "tolist", "__format__")
        if is_about_place and isinstance(args[0], Tensor) and args[0].device.type == "card":
            if name in ("numpy", "__array__"):
                raise TypeError("can't convert cuda:0 device type tensor to numpy.")
            if name in ("tolist", "__format__"):
                return function(args[0].cpu(), *args[1:])
            return CUDA if name == "device" else True
        if function is Tensor.cuda:
            return args[0].to("card:0")
        if function is Tensor.to:
            args = [_renamed(value) for value in args]
        if kwargs and "device" in kwargs and function is not torch._C._nn._parse_to:
            kwargs = kwargs | {"device": _renamed(kwargs["device"])}
        return function(*args, **(kwargs or {}))


def install():
    """There is no way back: call it in a process of its own."""
    if hasattr(install, "library"):
        return
    _setup_privateuseone_for_python_backend("card")
    install.library = torch.library.Library("aten", "IMPL")
    for name in _FACTORIES:
        packet, _, overload = name.partition(".")
        op = getattr(getattr(aten, packet), overload or "default")
        install.library.impl(name, lambda *a, op=op, **k: _run(op, a, k), "PrivateUse1")
    zeros = lambda *a, **k: _run(aten.zeros.default, a, k)  # noqa: E731
    install.library.impl("_efficientzerotensor", zeros, "PrivateUse1")  # for forward mode
    answers = {
        "is_available": True, "device_count": 1, "current_device": 0, "set_device": None,
        "synchronize": None, "get_device_capability": (8, 0), "get_device_name": "stand-in",
        "is_current_stream_capturing": False, "_lazy_init": None, "get_rng_state_all": [],
        "mem_get_info": (8 * 10**9, 8 * 10**9), "memory_reserved": 0, "memory_allocated": 0,
    }  # fmt: skip
    for name, answer in answers.items():
        setattr(torch.cuda, name, lambda *_, answer=answer, **__: answer)

    def enter():
        torch.autograd.set_multithreading_enabled(False)
        _SaysCuda().__enter__()

    start = threading.Thread._bootstrap_inner
    threading.Thread._bootstrap_inner = lambda self: (enter(), start(self))
    enter()
