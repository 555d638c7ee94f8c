#!/usr/bin/env bash
# Tries Overspill for macOS, Windows and ARM, from an x86-64 machine with Debian 12. It installs what
# it needs, for which it must be root the first time.
#
#     scripts/other-systems.sh [STEP...]      # default: all, which takes about two hours on two cores
#
#     check      compiles all code and tests for the three systems, and links nothing
#     arm        runs the tests for ARM Linux under qemu
#     windows    runs the command's cases under Wine
#     bytes      compares what spilling jobs write on ARM and Windows with what they write here
set -euo pipefail
cd "$(dirname "$0")/.."

ARM=aarch64-unknown-linux-gnu
WINDOWS=x86_64-pc-windows-gnu
MAC=aarch64-apple-darwin

work=$PWD/target/other-systems
compiler=$work/rust/usr

install() {
    local packages=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user gcc-mingw-w64-x86-64-win32 wine wine64)
    if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
        apt-get update
        DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${packages[@]}"
    fi
    # Debian's compiler comes with the source of its standard library, so it can build for any target.
    if [ ! -d "$work/rust" ]; then
        apt-get update
        rm -rf "$work/debs" && mkdir -p "$work/debs" && pushd "$work/debs" >/dev/null
        apt-get download rustc-web rust-web-src libstd-rust-web-dev "$(needed_by rustc-web libllvm)" \
            "$(needed_by libstd-rust-web-dev libstd-rust-web-1)"
        for package in *.deb; do dpkg -x "$package" rust; done
        popd >/dev/null && mv "$work/debs/rust" "$work/rust" && rm -r "$work/debs"
    fi
}

# The package that $1 depends on, directly or not, whose name starts with $2.
needed_by() {
    apt-cache depends --recurse --important "$1" | sed -n "/^$2/p" | sort -V | tail -n 1
}

# Runs the cargo command $2 for the target $1.
cross() {
    RUSTC=$compiler/bin/rustc RUSTC_BOOTSTRAP=1 LD_LIBRARY_PATH=$compiler/lib/x86_64-linux-gnu \
        CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
        CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
        cargo "$2" -Zbuild-std --locked --target "$1" --target-dir "$work/target" "${@:3}"
}

# Makes $work/TARGET/overspill, a script that runs the command for the target $1.
build_command() {
    cross "$1" build --profile emulated --bin overspill
    local folder=$work/target/$1/emulated
    local run="qemu-aarch64 -L /usr/aarch64-linux-gnu '$folder/overspill'"
    if [ "$1" = $WINDOWS ]; then
        # Wine needs some fixed addresses, which a heap at a random place could take.
        run="setarch --addr-no-randomize wine '$folder/overspill.exe'"
        prepare_wine "$folder"
    fi
    mkdir -p "$work/$1"
    printf '#!/bin/sh\nexec %s "$@"\n' "$run" >"$work/$1/overspill"
    chmod +x "$work/$1/overspill"
}

prepare_wine() {
    # Rust's standard library gets random bytes from a library that Wine 8 lacks.
    x86_64-w64-mingw32-gcc -shared -x c - -o "$1/bcryptprimitives.dll" -ladvapi32 <<'C'
unsigned char __stdcall SystemFunction036(void *bytes, unsigned long len);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long len) {
    return SystemFunction036(bytes, len);
}
C
    # Wine would offer to download Mono and Gecko. A server that stays saves seconds on each start.
    export WINEPREFIX=$work/wine WINEDEBUG=-all,err+virtual WINEDLLOVERRIDES='mscoree,mshtml=' LC_ALL=C.UTF-8
    mkdir -p "$WINEPREFIX"
    trap 'wineserver --kill' EXIT
    wineserver --persistent </dev/null &>/dev/null || true
    wine wineboot --init </dev/null &>/dev/null
}

check() {
    for target in $MAC $WINDOWS $ARM; do
        # Nothing is linked, so `true` can stand in for the compiler of the crates' C code.
        TARGET_CC=true TARGET_AR=true cross $target check --workspace --all-targets --test s3
    done
}

arm() {
    build_command $ARM
    # qemu's own memory would count in the tests of the ceiling.
    cross $ARM test --profile emulated --workspace --lib --test engine --test library -- --skip memory::
    OVERSPILL_TEST_PROGRAM=$work/$ARM/overspill OVERSPILL_TEST_SYSTEM=emulated \
        cargo test --workspace --test cases --test parquet
}

windows() {
    build_command $WINDOWS
    OVERSPILL_TEST_PROGRAM=$work/$WINDOWS/overspill OVERSPILL_TEST_SYSTEM=windows \
        cargo test --workspace --test cases
}

bytes() {
    build_command $ARM
    build_command $WINDOWS
    cargo build --bin overspill
    local here=${CARGO_TARGET_DIR:-$PWD/target}/debug/overspill
    local jobs=(
        'gen events --rows 200K -o events.csv'
        'gen users --keys 100K -o users.csv'
        'gen access --rows 50K -o access.log.gz'
        'sort events.csv --by user -o sort.csv.zst --stats-json sort.stats'
        'join events.csv users.csv --on user -o join.parquet --stats-json join.stats'
        'group join.parquet --by user,plan --agg count,sum(bytes),mean(ms),p99(ms),stddev(ms) -o group.jsonl --stats-json group.stats'
        'sort join.parquet --by bytes:desc -o sort.parquet --stats-json parquet.stats'
        'window access.log.gz --by path --add count then sample --fraction 0.5 -o window.csv --stats-json window.stats'
    )
    rm -rf "$work/bytes"
    for system in here $ARM $WINDOWS; do
        local program=$work/$system/overspill
        [ $system != here ] || program=$here
        mkdir -p "$work/bytes/$system" && pushd "$work/bytes/$system" >/dev/null
        for job in "${jobs[@]}"; do
            read -ra words <<<"$job"
            "$program" "${words[@]}" --memory 32M --threads 2 --spill-threshold 1M
        done
        if grep -l '^  "spilled_bytes": 0,' ./*.stats; then
            echo "those jobs did not spill on $system" >&2
            exit 1
        fi
        popd >/dev/null
        diff --recursive --brief --exclude '*.stats' "$work/bytes/here" "$work/bytes/$system"
    done
    rm -r "$work/bytes"
}

install
[ $# -gt 0 ] || set -- check arm windows bytes
for step in "$@"; do
    case $step in
    check | arm | windows | bytes) "$step" ;;
    *) echo "$step is not a step; see the top of $0" >&2 && exit 2 ;;
    esac
done
echo "passed: $*"
