#!/usr/bin/env bash
# Builds overspill-VERSION-TARGET.tar.gz, with the binary, manual pages, shell completions and
# licences, and prints its path.
#
#     scripts/release.sh [FOLDER]      # default: target/dist
set -euo pipefail
dist=$(mkdir -p "${1:-$(dirname "$0")/../target/dist}" && cd "$_" && pwd)
cd "$(dirname "$0")/.."

cargo build --release --locked --bin overspill
binary=${CARGO_TARGET_DIR:-target}/release/overspill
[ ! -f "$binary.exe" ] || binary=$binary.exe
name=overspill-$("$binary" --version | cut -d ' ' -f 2)-$(rustc -vV | sed -n 's/^host: //p')

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
root=$stage/$name
mkdir -p "$root/man" "$root/completions"
cp "$binary" README.md LICENSE-APACHE LICENSE-MIT "$root"
cp -R docs "$root"
"$binary" manpages "$root/man"
"$binary" completions bash >"$root/completions/overspill.bash"
"$binary" completions zsh >"$root/completions/_overspill"
"$binary" completions fish >"$root/completions/overspill.fish"
"$binary" completions powershell >"$root/completions/_overspill.ps1"

# The binary contains these crates, so their licences go with it.
cargo tree --locked --edges normal,no-proc-macro --prefix none --format '{p}' |
    awk '$1 !~ /^overspill/ { print $1 "-" substr($2, 2) }' | sort -u |
    while read -r crate; do
        mkdir -p "$root/licenses/$crate"
        for source in "${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$crate"; do
            find "$source" -maxdepth 1 -type f \
                \( -iname 'licen[cs]e*' -o -iname 'copy*' -o -iname 'unlicense*' \) \
                -exec cp {} "$root/licenses/$crate" \;
            # zstd-sys carries the C library, under a licence of its own.
            if [ -f "$source/zstd/LICENSE" ]; then
                cp "$source/zstd/LICENSE" "$root/licenses/$crate/LICENSE.zstd"
            fi
        done
    done

tar -C "$stage" -czf "$dist/$name.tar.gz" "$name"
echo "$dist/$name.tar.gz"
