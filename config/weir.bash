# shellcheck shell=bash
# Completion for weir. It reads the program's own --help, so it knows every command and option.

_weir() {
  local weir=$1 current=$2 previous=$3 word help words='' command=()
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    [[ $word == [a-z]* ]] || break
    command+=("$word")
  done
  help=$("$weir" "${command[@]}" --help 2>/dev/null)

  if [[ $previous == -i || $previous == --interface ]]; then
    words=$(command ls /sys/class/net)
  elif [[ $previous == --set ]]; then
    words=$("$weir" config show -c /dev/null | sed 's/ = .*/=/')
    compopt -o nospace 2>/dev/null
  elif [[ $current == -* ]]; then
    words=$(sed -n 's/^  \(-[^ ]*\).*/\1/p' <<<"$help" | tr , ' ')
  elif [[ $previous == -* ]]; then
    words=$(grep -E -- "^  (-[^ ]*,)?${previous}[ ,]" <<<"$help" | sed -n 's/.*:{\([^}]*\)}.*/\1/p' | tr , ' ')
  elif ((${#command[@]} == COMP_CWORD - 1)); then
    words=$(sed -n '/^Subcommands:/,/^$/s/^  \([a-z][^ ]*\).*/\1/p' <<<"$help")
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _weir weir
