#!/usr/bin/env bash
# Runs the edge path on the real aarch64 wheels under qemu as a Cortex-A72, and compares it with this machine.
# Arguments are the methods to try; the default is all of them.
# Needs Debian with qemu-user-static, and $PYTHON with mudrive[host]. Downloads come from the machine's own sources.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
python=${PYTHON:-python3}
cache=${MUDRIVE_ARM_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/mudrive-arm}
system=$cache/system

command -v qemu-aarch64-static >/dev/null || { echo "qemu is missing; install qemu-user-static" >&2; exit 2; }

unpack_debian() {
  mkdir -p "$cache"/apt/{lists,archives}/partial "$system/proc"
  touch "$cache/apt/status"
  local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
    -o Dir::State="$cache/apt" -o Dir::State::status="$cache/apt/status" -o Dir::Cache="$cache/apt")
  "${apt[@]}" update
  "${apt[@]}" install --yes --download-only --no-install-recommends python3 libstdc++6 libgomp1
  for package in "$cache"/apt/archives/*.deb; do dpkg -x "$package" "$system"; done
  [[ -e $system/lib ]] || ln -s usr/lib "$system/lib"
  # onnxruntime crashes at import unless this file describes ARM cores.
  for ((core = 0; core < $(nproc --all); core++)); do
    printf 'processor\t: %d\nFeatures\t: fp asimd evtstrm crc32 cpuid\nCPU implementer\t: 0x41\n' "$core"
    printf 'CPU architecture: 8\nCPU variant\t: 0x0\nCPU part\t: 0xd08\nCPU revision\t: 3\n\n'
  done >"$system/proc/cpuinfo"
}

arm_python() {
  qemu-aarch64-static -cpu cortex-a72 -L "$system" "$system/usr/bin/python3" "$@"
}

[[ -s $system/proc/cpuinfo ]] || unpack_debian

mapfile -t requirements < <("$python" -c 'import sys, tomllib
print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")' <"$root/pyproject.toml")
wheels=$cache/wheels-$(printf '%s\n' "${requirements[@]}" | cat - "$root/constraints.txt" | sha256sum | cut -c1-12)
if [[ ! -d $wheels ]]; then
  rm -rf "$cache"/wheels-*
  "$python" -m pip install --quiet --no-compile --target "$wheels.partial" --only-binary :all: \
    --python-version "$(arm_python -c 'import sys; print("%d.%d" % sys.version_info[:2])')" \
    --platform manylinux_2_28_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux2014_aarch64 \
    --constraint "$root/constraints.txt" "${requirements[@]}"
  mv "$wheels.partial" "$wheels"
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$root"
export OPENBLAS_NUM_THREADS=1
"$python" -m tests.arm.prepare "$scratch" "$@"
unset OPENBLAS_CORETYPE
PYTHONPATH=$wheels PYTHONPYCACHEPREFIX=$cache/bytecode NUMBA_CACHE_DIR=$scratch/kernels \
  arm_python -m tests.arm.compare "$scratch"
