"""A device that computes real values on the CPU, and is as strict as a GPU.

It refuses tensors and generators of another device, and NumPy's view of its memory. It counts
each time that the host would have to wait for it. As CUDA, it adds scattered values in a new order
every time. As MPS, it has no float64, no operation that PyTorch lacks a Metal kernel for, no
sorting of 64-bit hashes, and no second thread.
"""

import threading
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import torch
import torchgen
import yaml
from torch.utils._device import _device_constructors
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

import engine.device

NAME = "pretend"
_READ_BACK = {"_local_scalar_dense", "nonzero", "masked_select", "equal", "_linalg_check_errors"}
_UNIQUE = {"_unique2", "unique_dim", "unique_consecutive"}
_INDEXED = {"index", "index_put", "index_put_", "_index_put_impl_"}
_TRANSFERS = {"copy_", "_to_copy", "_has_compatible_shallow_copy_type"}
_SCATTERED = {"index_add", "index_add_", "scatter_add", "scatter_add_"}
_MULTIPLYING = {"mm", "addmm", "bmm", "baddbmm", "convolution", "convolution_backward"}
_real_tensor, _real_generator = torch.tensor, torch.Generator


class Misuse(AssertionError):
    """Not a RuntimeError, so that no fallback to the CPU can hide it."""


@dataclass
class Gpu:
    kind: str
    operations: int = 0
    waits: int = 0
    rough_products: int = 0
    """Matrix products and convolutions that CUDA would have done in TF32."""
    budget: float = np.inf
    """Operations until it raises `failure`, as it then does for all but reading back."""
    failure: Exception = field(default_factory=lambda: torch.OutOfMemoryError("out of memory"))
    generators: dict = field(default_factory=dict)
    order: np.random.Generator = field(default_factory=np.random.default_rng)
    busy: threading.RLock = field(default_factory=threading.RLock)


_current = []


class Remote(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        layout = {"strides": values.stride(), "storage_offset": values.storage_offset()}
        self = torch.Tensor._make_wrapper_subclass(
            cls, values.shape, dtype=values.dtype, device=f"{NAME}:0", **layout
        )
        self.held = values
        return self

    @classmethod
    def __torch_dispatch__(cls, operation, types, args=(), kwargs=None):
        return _run(operation, args, kwargs or {})

    def __repr__(self):
        return f"Remote({self.held!r})"

    def __deepcopy__(self, memo):
        twin = Remote(self.held.clone()).requires_grad_(self.requires_grad)
        vars(twin).update({k: v for k, v in vars(self).items() if k != "held"})
        return twin

    def _rebind(self, other):
        torch._C.TensorBase.data.__set__(self, other)
        self.held = other.held

    data = property(torch.Tensor.detach, _rebind)

    def numpy(self):
        raise Misuse("NumPy cannot see a device's memory")

    def tolist(self):
        return self.cpu().tolist()

    def new_tensor(self, values, dtype=None):
        return _tensor(values, dtype=dtype or self.dtype, device=self.device)

    def __setitem__(self, where, value):
        is_number = isinstance(value, int | float)
        super().__setitem__(where, self.new_full((), value) if is_number else value)


def _tensor(values, *, device=None, **more):
    # torch.tensor copies below the level at which Python can intercept it.
    if device is not None and torch.device(device).type == NAME:
        return _real_tensor(values, **more).to(device)
    return _real_tensor(values, device=device, **more)


class _Generators(type):
    def __instancecheck__(cls, instance):
        return isinstance(instance, _real_generator)

    def __call__(cls, device="cpu"):
        generator = _real_generator()
        if torch.device(device).type == NAME:
            _current[-1].generators[generator._cdata] = generator
        return generator


@cache
def _without_metal_kernel():
    """From the table that PyTorch builds its own dispatcher from."""
    table = Path(torchgen.__file__).parent / "packaged/ATen/native/native_functions.yaml"
    listed = yaml.load(table.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    entries = {entry["func"].partition("(")[0]: entry for entry in listed}

    def lacks(entry):
        delegate = entries.get(entry.get("structured_delegate"), {})
        keys = ",".join([*entry.get("dispatch", ()), *delegate.get("dispatch", ())])
        names = {key.strip() for key in keys.split(",")}
        return "CUDA" in names and "MPS" not in names and "Composite" not in keys

    return {name for name, entry in entries.items() if lacks(entry)}


def _check(gpu, operation, args, tensors, generators):
    name = operation.overloadpacket.__name__
    if any(generator._cdata not in gpu.generators for generator in generators):
        raise Misuse(f"{name} got the CPU's generator")
    # As on a real GPU, single numbers and indexes may come from the host.
    indexes = args[1] if name in _INDEXED and isinstance(args[0], Remote) else ()
    local = [t for t in tensors if not isinstance(t, Remote) and t.ndim]
    is_mixed = len(local) < len(tensors) and any(all(t is not i for i in indexes) for t in local)
    if is_mixed and name not in _TRANSFERS and any(isinstance(t, Remote) for t in tensors):
        raise Misuse(f"{name} got tensors of two devices")
    if gpu.kind == "cuda" and name in _MULTIPLYING:
        backends = torch.backends
        switch = backends.cudnn.conv if "convolution" in name else backends.cuda.matmul
        gpu.rough_products += switch.fp32_precision == "tf32"
    if gpu.kind == "mps":
        if operation.__name__.removesuffix(".default") in _without_metal_kernel():
            raise Misuse(f"{name} has no Metal kernel")
        is_sorting = name in {*_UNIQUE, "sort", "searchsorted"} and args[0].dtype == torch.int64
        if is_sorting and (args[0].held.abs() >= 2**31).any():
            raise Misuse(f"{name} of 64-bit values is doubtful on MPS")
    has_mask = any(getattr(index, "dtype", None) == torch.bool for index in indexes)
    gpu.waits += name in _READ_BACK or name in _UNIQUE or has_mask


def _shuffled(gpu, name, args):
    target, axis, index, values, *rest = args
    order = _real_tensor(gpu.order.permutation(values.shape[axis]))
    index = index[order] if name.startswith("index") else index.index_select(axis, order)
    return target, axis, index, values.index_select(axis, order), *rest


def _flat(values):
    """An operation's arguments and results nest one list deep. Pytrees are far slower."""
    return [
        leaf for value in values for leaf in (value if type(value) in (list, tuple) else (value,))
    ]


def _mapped(change, value):
    if isinstance(value, torch.Tensor):
        return change(value)
    if type(value) in (list, tuple):
        return type(value)([_mapped(change, one) for one in value])
    return value


def _held(tensor):
    return tensor.held if isinstance(tensor, Remote) else tensor


def _run(operation, args, kwargs):
    gpu, name = _current[-1], operation.overloadpacket.__name__
    leaves = _flat((*args, *kwargs.values()))
    tensors = [leaf for leaf in leaves if isinstance(leaf, torch.Tensor)]
    generators = [leaf for leaf in leaves if isinstance(leaf, _real_generator)]
    is_from = any(isinstance(tensor, Remote) for tensor in tensors)
    is_to = kwargs["device"].type == NAME if kwargs.get("device") else is_from
    if not (is_from or is_to):
        if any(generator._cdata in gpu.generators for generator in generators):
            raise Misuse(f"{name} on the CPU got the device's generator")
        return operation(*args, **kwargs)

    _check(gpu, operation, args, tensors, generators)
    is_copy = name == "copy_" and type(args[0]) is not type(args[1]) and args[1].ndim > 0
    gpu.waits += (name == "_to_copy" and is_from != is_to) or is_copy
    gpu.operations += 1
    if gpu.operations > gpu.budget and is_to and not operation.is_view and name not in _TRANSFERS:
        raise gpu.failure
    if gpu.kind == "mps" and not gpu.busy.acquire(blocking=False):
        raise Misuse("two threads are using MPS at once")
    try:
        given, named = _mapped(_held, args), {k: _mapped(_held, v) for k, v in kwargs.items()}
        if is_to and named.get("device"):
            named["device"] = torch.device("cpu")
        is_unordered = gpu.kind == "cuda" and name in _SCATTERED
        result = operation(*(_shuffled(gpu, name, given) if is_unordered else given), **named)
    finally:
        if gpu.kind == "mps":
            gpu.busy.release()
    return _wrapped(gpu, operation, args, kwargs, tensors, result) if is_to else result


@cache
def _traits(operation):
    return operation._schema.is_mutable, torch.Tag.inplace_view in operation.tags


def _wrapped(gpu, operation, args, kwargs, tensors, result):
    is_mutable, is_inplace_view = _traits(operation)
    changed = {id(_held(t)): t for t in tensors} if is_mutable else {}

    def wrap(values):
        if gpu.kind == "mps" and values.dtype == torch.float64 and id(values) not in changed:
            raise Misuse(f"{operation} makes float64, which MPS lacks")
        return changed[id(values)] if id(values) in changed else Remote(values)

    result = _mapped(wrap, result)
    outputs = [leaf for leaf in _flat([result]) if isinstance(leaf, Remote)]
    if is_inplace_view or any(t.shape != t.held.shape for t in outputs):
        return return_and_correct_aliasing(operation, args, kwargs, result)
    return result


class Interception(TorchDispatchMode):
    """Catches what makes a tensor from none. Each thread that uses the device enters its own."""

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        return _run(operation, args, kwargs or {})


_register = cache(lambda: _setup_privateuseone_for_python_backend(NAME))


@contextmanager
def pretend_gpu(kind):
    """Within this, the engine finds one GPU, called `NAME`, that behaves as "cuda" or "mps"."""
    _register()
    _without_metal_kernel()
    _device_constructors()  # cached for good, so it must see the real `torch.tensor`
    _current.append(gpu := Gpu(kind))
    with ExitStack() as stack:
        stack.callback(_current.pop)
        for owner, attribute, value in (
            (engine.device, "available_devices", lambda: [NAME, "cpu"]),
            (engine.device, "APPLE_GPU", NAME if kind == "mps" else "mps"),
            (engine.device, "NVIDIA_GPU", NAME if kind == "cuda" else "cuda"),
            (torch.cuda, "device_count", lambda: int(kind == "cuda")),
            (torch.cuda, "is_bf16_supported", lambda **more: False),
            (torch, "tensor", _tensor),
            (torch, "Generator", _Generators("Generator", (), {})),
        ):
            stack.enter_context(mock.patch.object(owner, attribute, value))
        stack.enter_context(torch.autograd.set_multithreading_enabled(False))
        stack.enter_context(Interception())
        yield gpu
