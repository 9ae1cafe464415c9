#!/usr/bin/env bash
# What cmake --install leaves: it runs away from the checkout, and its unit, manual and completion fit it.
source "$(dirname "$0")/checks.sh"

cmake --install "$(dirname "$WEIR")" --prefix "$work/prefix" >/dev/null
weir=$work/prefix/bin/weir

step "it finds its own config and starter rules"
echo "workers: 7" >prefix/etc/weir/weir.yaml
cmake --install "$(dirname "$WEIR")" --prefix "$work/prefix" >/dev/null
exits 0 "$weir" config show
holds said "^workers = 7"
holds said "^rule-files = .$work/prefix/share/weir/rules"
exits 0 "$weir" -T
holds said "good: [1-9][0-9,]* rules loaded, 0 skipped"

step "the manual has every option and command"
sed 's/\\-/-/g' prefix/share/man/man8/weir.8 >manual
for option in $("$weir" --help | grep -oE -- '^  (-.,)?--[a-z-]+' | sed 's/.*--/--/'); do holds manual "$option\b"; done
for command in $("$weir" --help | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]\+\) .*/\1/p'); do holds manual "^\.B $command$"; done

step "completion"
source "$repository/config/weir.bash"
completed() {
  COMP_WORDS=("$weir" "$@") COMP_CWORD=$#
  _weir "$weir" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}" || true
  echo "${COMPREPLY[*]}"
}
same "a command" "$(completed stat)" status
same "a command's command" "$(completed config temp)" template
same "an option" "$(completed status --so)" --socket
same "a choice" "$(completed -k n)" none
same "a setting" "$(completed --set capture.ring)" capture.ring-size=

step "the unit"
command -v systemd-analyze >/dev/null || skip "needs systemd-analyze"
unit=$work/prefix/lib/systemd/system/weir.service
holds "$unit" "^ExecStart=$weir$"
exits 0 systemd-analyze verify --man=no "$unit"
exits 0 systemd-analyze security --offline=true --threshold=24 "$unit"
