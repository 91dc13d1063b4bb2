#!/bin/sh
# Usage: install-packages.sh [command:]package...
# Installs those of Debian's packages that are missing, through sudo for an ordinary user.
# A package written with a command counts as present if the command does, wherever it came from.
set -euf

missing=
for item in "$@"; do
  package=${item#*:}
  if [ "$package" != "$item" ] && command -v "${item%%:*}" >/dev/null; then continue; fi
  if dpkg-query --show --showformat='${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed; then continue; fi
  missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
  echo "This system has no apt-get. Unless you have them, install its equivalents of:$missing" >&2
  exit 0
fi
as_root=
if [ "$(id -u)" != 0 ]; then
  if ! command -v sudo >/dev/null; then
    echo "Packages are missing and there is no sudo. As root, run: apt-get install$missing" >&2
    exit 1
  fi
  as_root=sudo
fi

echo "Installing$missing"
$as_root apt-get -qq update || echo "Some package lists could not be updated; going on with those at hand" >&2
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 install --no-install-recommends $missing
