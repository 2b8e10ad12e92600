#!/usr/bin/env bash
# Compiles every kernel with nvcc and with NVRTC for current architectures. It needs no GPU.
# It also runs the C++ back end against a stand-in for the CUDA runtime.
#
# NVRTC: `python` must import infimum and its gpu extra.
# nvcc: from PATH, or else from `pip install nvidia-cuda-nvcc nvidia-cuda-runtime nvidia-cuda-cccl`.
set -euo pipefail
cd "$(dirname "$0")/.."
architectures=(75 80 90 100 120)

nvcc=${NVCC:-$(command -v nvcc || true)}
if [ -z "$nvcc" ]; then
  nvcc=$(python -c 'import sysconfig; print(sysconfig.get_path("platlib"))')/nvidia/cu13/bin/nvcc
fi
if [ ! -x "$nvcc" ]; then
  echo "nvcc was not found: pip install nvidia-cuda-nvcc nvidia-cuda-runtime nvidia-cuda-cccl" >&2
  exit 1
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
targets=()
for architecture in "${architectures[@]}"; do
  targets+=("--generate-code=arch=compute_$architecture,code=sm_$architecture")
done
"$nvcc" --std=c++17 --Werror=all-warnings --compiler-options=-Wall,-Wextra,-Werror --threads=2 "${targets[@]}" \
  -Icpp/include -Icpp/src --compile cuda/runtime.cu -o "$scratch/runtime.o"
echo "nvcc: compiled for ${architectures[*]}"

mapfile -t wrapped < <(grep -o '__wrap_cuda[A-Za-z]*(' cuda/runtime_test.cu | sed 's/__wrap_/-Xlinker=--wrap=/; s/($//')
"$nvcc" --std=c++17 -Icpp/include -L"$(dirname "$(realpath "$nvcc")")/../lib" "${wrapped[@]}" \
  cuda/runtime_test.cu "$scratch/runtime.o" -o "$scratch/runtime_test"
"$scratch/runtime_test"

python - "${architectures[@]}" <<'END'
import sys

from infimum.gpu.compiler import compile_kernels

for architecture in sys.argv[1:]:
    print(f"NVRTC: compiled for {architecture}, {len(compile_kernels(int(architecture)))} bytes")
END
