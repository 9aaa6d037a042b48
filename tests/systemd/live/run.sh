#!/usr/bin/env bash
# Boots Debian's systemd in a container with no network, where inside.py installs, upgrades and abuses the service.
# Needs root, debootstrap, systemd-container, and $PYTHON with mudrive[host]. Downloads come from the machine's sources.
set -euo pipefail
root=$(cd "$(dirname "$0")/../../.." && pwd)
python=${PYTHON:-python3}
cache=${MUDRIVE_SYSTEMD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/mudrive-systemd}
released=3b248a7
rebooted=133

if [[ $EUID != 0 ]] || ! command -v debootstrap >/dev/null || ! command -v systemd-nspawn >/dev/null; then
  echo "this needs root, debootstrap and systemd-container; install them, and run it with sudo" >&2
  exit 2
fi

if [[ ! -d $cache/bookworm ]]; then
  rm -rf "$cache/partial"
  mkdir -p "$cache"
  debootstrap --variant=minbase bookworm "$cache/partial" >"$cache/debootstrap.log" </dev/null
  printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$cache/partial/usr/sbin/policy-rc.d" # start no service
  DEBIAN_FRONTEND=noninteractive chroot "$cache/partial" apt-get install --yes --no-install-recommends \
    systemd-sysv udev dbus kmod python3-venv bluez rfkill alsa-utils espeak-ng >>"$cache/debootstrap.log" 2>&1
  : >"$cache/partial/etc/apt/sources.list"
  mv "$cache/partial" "$cache/bookworm"
fi

cd "$root"
mapfile -t requirements < <("$python" -c 'import sys, tomllib
project = tomllib.load(sys.stdin.buffer)["project"]
print(*project["dependencies"], *project["optional-dependencies"]["feetech"], sep="\n")' <pyproject.toml)
"$python" -m pip download --quiet --dest "$cache/wheels" --only-binary :all: --python-version 3.11 \
  --constraint constraints.txt hatchling "${requirements[@]}"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
system=$scratch/system
cp -a "$cache/bookworm" "$system"
mkdir -p "$system"/test/{released,current}
git archive "$released" | tar -xf - -C "$system/test/released"
OPENBLAS_NUM_THREADS=1 "$python" -m tests.systemd.live.prepare "$system/test"
cp tests/systemd/live/{inside,devices}.py "$system/test"
printf '[global]\nno-index = true\nfind-links = /wheels\n' >"$system/etc/pip.conf"
ln -s /bin/true "$system/usr/local/bin/udevadm" # udev does not run in a container
cat >"$system/etc/systemd/system/inside.service" <<UNIT
[Unit]
Wants=multi-user.target
After=multi-user.target
FailureAction=poweroff
[Service]
ExecStart=/usr/bin/python3 -u /test/inside.py
RuntimeMaxSec=1800
StandardOutput=tty
UNIT

status=$rebooted
while ((status == rebooted)); do
  status=0
  systemd-nspawn --quiet --machine mudrive-test --directory "$system" --bind-ro "$cache/wheels:/wheels" --private-network \
    --register=no --keep-unit --link-journal=no --resolv-conf=off --timezone=off --console=read-only \
    --boot systemd.unit=inside.service systemd.show_status=no systemd.mask=console-getty.service || status=$?
done
[[ -e $system/test/passed ]] || { echo "FAILED" >&2; exit 1; }
echo "The service passed under a live systemd."
