#!/bin/bash
# Packages the programs of a finished build as strutd_VERSION_ARCH.deb, and prints its path.
# usage: build-package.sh BUILD_DIR [OUTPUT_DIR]
# DEBFULLNAME and DEBEMAIL name the maintainer.
set -euo pipefail
umask 022

here=$(dirname "$(realpath "$0")")
source=$(realpath "$here/../..")
build=$(realpath "${1:?usage: build-package.sh BUILD_DIR [OUTPUT_DIR]}")
output=$(realpath "${2:-$build}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# dpkg-shlibdeps looks for a source package's debian folder.
root=$work/debian/strutd

DESTDIR=$root cmake --install "$build" --component programs --prefix /usr --strip >/dev/null
install -D -m 0644 "$source/deploy/strutd.toml" "$root/etc/strutd/strutd.toml"
install -D -m 0644 -t "$root/etc/strutd" "$source/deploy/systemd/forward.env"
install -D -m 0644 -t "$root/lib/systemd/system" "$source"/deploy/systemd/*.service
install -D "$source/deploy/systemd/forward.sh" "$root/usr/lib/strutd/forward"
"$here/make-man-pages.sh" "$root/usr/bin" "$root/usr/share/man"
{
  printf 'strutd and strutctl embed uPlot, under this licence:\n\n'
  cat "$source/node_modules/uplot/LICENSE"
  printf '\nstrutd embeds Leaflet, under this licence:\n\n'
  cat "$source/node_modules/leaflet/LICENSE"
} >"$root/usr/share/doc/strutd/copyright"

install -D -t "$root/DEBIAN" "$here/postinst" "$here/prerm" "$here/postrm"
printf '%s\n' /etc/strutd/strutd.toml /etc/strutd/forward.env >"$root/DEBIAN/conffiles"
(cd "$root" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)

echo 'Source: strutd' >"$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O --warnings=0 "$root"/usr/bin/*)
version=$("$root/usr/bin/strutd" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
control=$(<"$here/control")
control=${control/@VERSION@/"$version"}
control=${control/@ARCHITECTURE@/"$architecture"}
control=${control/@MAINTAINER@/"${DEBFULLNAME:-Local build} <${DEBEMAIL:-root@localhost}>"}
control=${control/@INSTALLED_SIZE@/"$(du -sk "$root" | cut -f 1)"}
echo "${control/@LIBRARIES@/"${libraries#shlibs:Depends=}"}" >"$root/DEBIAN/control"

package=$output/strutd_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zzstd --build "$root" "$package" >/dev/null
echo "$package"
