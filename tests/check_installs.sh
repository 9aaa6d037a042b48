#!/usr/bin/env bash
# Installs the committed tree outside the checkout as users would, and runs it there.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
children=()
trap 'kill "${children[@]}" 2>/dev/null || true; rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

install() {
  "${PYTHON:-python3}" -m venv "$1"
  "$1/bin/python" -m pip install --quiet --constraint "$root/constraints.txt" "$2"
}

demo_moves_the_arm() {
  "$1/bin/mudrive" demo --seconds 17 --no-browser | tee demo.log
  grep -q '^[1-9][0-9]* commands\? moved' demo.log
}

echo "== from a git URL"
install git "mudrive[host] @ git+file://localhost$root"
demo_moves_the_arm git

echo "== from a wheel"
git/bin/python -m pip wheel --quiet --no-deps "git+file://localhost$root"
wheel=$(echo "$scratch"/mudrive-*.whl)
install laptop "${wheel}[host]"
demo_moves_the_arm laptop

echo "== without the host extra"
install pi "$wheel"
pi/bin/python -c 'import importlib.util as u; assert not u.find_spec("sklearn") and not u.find_spec("mne")'
{ pi/bin/mudrive demo 2>&1 || true; } | grep 'host. extra'
laptop/bin/python -c '
from host import train
from host.demo.simulated_person import SimulatedPerson
train([SimulatedPerson().calibrate("simulated")], "model", prior="none")'
mkfifo port
laptop/bin/mudrive emulate mobilab >port &
children+=($!)
read -r port <port
cat >config.toml <<TOML
model = "model"
state_dir = "state"
[amplifier]
kind = "mobilab"
port = "$port"
channels = ["CP3", "CP4", "P3", "C3", "Pz", "C4", "P4", "Cz"]
[actuator]
kind = "print"
TOML
pi/bin/mudrive-edge run --config config.toml >commands.jsonl &
children+=($!)
for _ in $(seq 120); do
  pi/bin/mudrive-edge arm --config config.toml >/dev/null 2>&1 || true
  grep -m1 '"command"' commands.jsonl && { echo "All three installs work."; exit 0; }
  sleep 1
done
echo "The daemon gave no command." >&2
exit 1
