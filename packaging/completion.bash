# shellcheck shell=bash
# Bash completion for vmlab. It asks the program for its commands, options and engines.

_vmlab_offer() { mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$@" -- "$current"); }

_vmlab_offer_files() {
  compopt -o filenames 2>/dev/null
  _vmlab_offer "$1"
}

_vmlab_offer_workloads() {
  local folder modules
  folder=$(dirname "$(realpath "$(type -P "$program")")")
  modules=$(compgen -G "$folder/workloads/*.*" || compgen -G "$folder/../lib/vmlab/workloads/*.*")
  _vmlab_offer -W "$(sed 's|.*/||; s|\..*||' <<<"$modules")"
}

# Completes the value of the option $1, and fails if that takes none.
_vmlab_offer_value() {
  local name letter value choices
  while read -r name letter value choices; do
    [[ $1 != -- && ($1 == "$name" || $1 == "$letter") && $value != - ]] || continue
    if [[ $name == --engine ]]; then
      _vmlab_offer -W "$("$program" list 2>/dev/null)"
    elif [[ $choices ]]; then
      _vmlab_offer -W "$choices"
    elif [[ $value == DIR || $value == HOST* ]]; then
      _vmlab_offer_files -d
    elif [[ $value == FILE* || $value == VMLAB || $value == COMMAND ]]; then
      _vmlab_offer_files -f
    fi
    return 0
  done <<<"$options"
  return 1
}

_vmlab() {
  local program=${1/#\~/$HOME} command=${COMP_WORDS[1]} options
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
  COMPREPLY=()
  # Bash splits --name=value into three words.
  [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}
  [[ $current != = ]] || current=
  if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
    _vmlab_offer -W "--help --version $("$program" --help | awk '/^  [a-z]+ +[A-Z]/ { print $1 }')"
    return 0
  fi
  options=$("$program" "$command" --list-options 2>/dev/null)
  if _vmlab_offer_value "$previous"; then
    return 0
  elif [[ $current == -* ]]; then
    _vmlab_offer -W "--help $(cut -d ' ' -f 1 <<<"$options")"
  elif [[ $command == study ]]; then
    _vmlab_offer -W "$("$program" study --help | awk '/^  [a-z-]+  +[A-Za-z]/ && $1 !~ /^-/ { print $1 }')"
  else
    [[ $command != bench && $command != gate ]] || _vmlab_offer_workloads
    _vmlab_offer_files -f
  fi
}

complete -F _vmlab vmlab
