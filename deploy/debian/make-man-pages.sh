#!/bin/bash
# Writes a man page for strutd, strutctl and each subcommand, from their --help.
# usage: make-man-pages.sh BIN_DIR MAN_DIR
set -euo pipefail

here=$(dirname "$(realpath "$0")")
bin=$1
man=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
version=$("$bin/strutd" --version | cut -d ' ' -f 2)

# help2man wants the usage line first, two spaces before an option's text, and headings that it knows.
help_for_help2man() {
  "$bin/$1" "${@:2}" --help >"$work/help"
  grep '^Usage:' "$work/help" | sed "s|^Usage: [^ ]*strut[a-z]*|Usage: $1|"
  sed -E -e '/^Usage:/d' -e '/^Examples:/,$d' -e 's/^(  -[a-zA-Z]),--/\1, --/' \
    -e 's/ (REQUIRED|\.\.\.)( |$)/\2/g' \
    -e 's/^Positionals:/*Arguments*/' -e 's/^Subcommands:/*Commands*/' "$work/help" |
    sed -z -E 's/\n {20,}/  /g'
}

# usage: write_page SECTION INCLUDE_FILE PROGRAM [SUBCOMMAND...]
write_page() {
  local words="${*:3}"
  local name=${words// /-}
  help_for_help2man "${@:3}" >"$work/text"
  printf '#!/bin/sh\nexec cat "%s"\n' "$work/text" >"$work/$name"
  chmod +x "$work/$name"
  mkdir -p "$man/man$1"
  help2man --no-info --section "$1" --include "$2" --source "strutd $version" --version-string "$version" \
    "$work/$name" | gzip -9n >"$man/man$1/$name.$1.gz"
}

# usage: write_strutctl_pages [SUBCOMMAND...]
write_strutctl_pages() {
  local help words="strutctl${*:+ $*}" subcommands subcommand
  help=$("$bin/strutctl" "$@" --help)
  mapfile -t subcommands < <(sed -n '/^Subcommands:/,/^$/s/^  \([a-z][a-z-]*\) .*/\1/p' <<<"$help")
  {
    printf '[NAME]\n%s \\- %s\n\n' "${words// /-}" "${help%%$'\n'*}"
    if [[ $help == *Examples:* ]]; then
      printf '[EXAMPLES]\n.nf%s\n.fi\n\n' "$(sed -e 's/\\/\\e/g' -e 's/-/\\-/g' <<<"${help#*Examples:}")"
    fi
    echo '[SEE ALSO]'
    for subcommand in "${subcommands[@]}"; do echo ".BR ${words// /-}-$subcommand (1),"; done
    if (($# > 0)); then echo '.BR strutctl (1),'; fi
    echo '.BR strutd (8)'
  } >"$work/include"
  write_page 1 "$work/include" strutctl "$@"
  for subcommand in "${subcommands[@]}"; do write_strutctl_pages "$@" "$subcommand"; done
}

write_page 8 "$here/strutd.h2m" strutd
write_strutctl_pages
