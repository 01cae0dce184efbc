# Shared by the other scripts: where things are, and installing what is missing on Debian.
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PYTHON=/usr/bin/python3 # the one that QGIS uses
VENV=${XDG_CACHE_HOME:-$HOME/.cache}/srusc/venv
export QT_QPA_PLATFORM=offscreen

install_packages() {
    local package missing=() as_root=()
    for package in "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Without OpenBLAS, Debian's numpy multiplies matrices many times more slowly.
install_qgis() {
    install_packages qgis python3-qgis qgis-providers python3-rasterio python3-sklearn libopenblas0-pthread
}

# Python and QGIS find the checkout as "srusc", whatever its folder is called.
link_plugin() {
    SCRATCH=$(mktemp -d)
    trap 'rm -rf "$SCRATCH"' EXIT
    mkdir -m 700 "$SCRATCH/plugins" "$SCRATCH/runtime"
    ln -s "$ROOT" "$SCRATCH/plugins/srusc"
    export QGIS_PLUGINPATH=$SCRATCH/plugins QGIS_CUSTOM_CONFIG_PATH=$SCRATCH/profile XDG_RUNTIME_DIR=$SCRATCH/runtime
}

# Debian 12's qgis_process wrapper is broken.
qgis_process() {
    "$(type -P qgis_process.bin || type -P qgis_process)" "$@"
}
