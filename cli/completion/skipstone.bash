# shellcheck shell=bash
# Completion for bash. Commands and flags are read from the help, so they are always those of the
# installed version.

_skipstone() {
    local word=${COMP_WORDS[COMP_CWORD]} command='' choices each
    local commands
    commands=$("${COMP_WORDS[0]}" --help 2>/dev/null | sed -n 's/^  \([a-z][a-z-]*\)  .*/\1/p')
    for each in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ -z $command && $'\n'$commands$'\n' == *$'\n'"$each"$'\n'* ]] && command=$each
    done
    if [[ $word == -* ]]; then
        choices=$("${COMP_WORDS[0]}" ${command:+"$command"} --help 2>/dev/null |
            sed -n 's/^  \(--[a-z-]*\) .*/\1/p')
    elif [[ -z $command ]]; then
        choices=$commands
    else
        COMPREPLY=() # the shell then completes paths
        return
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _skipstone skipstone
