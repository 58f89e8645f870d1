/* The entry point of i3logger, which dispatches to a subcommand. */
#include <stdio.h>
#include <string.h>

#include "cmd/command.h"

static const struct command *const commands[] = {
    &serve_command, &verify_command, &reindex_command,    &restored_command, &key_command,
    &hold_command,  &user_command,   &cfats_send_command, &demo_command,
};

static void print_help(FILE *out)
{
    fputs("Usage: i3logger COMMAND [OPTION]...\nA NENA i3 Logging Service.\n\n", out);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(out, "  %-12s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\n`i3logger COMMAND --help` lists a command's options.\n", out);
}

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "";
    command_prepare_process();
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(name, commands[i]->name) == 0)
            return (int)command_run("i3logger", commands[i], argc - 1, argv + 1);
    if (strcmp(name, "--version") == 0) {
        puts(PACKAGE_STRING);
        return EXIT_DONE;
    }
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_help(stdout);
        return EXIT_DONE;
    }
    if (*name)
        fprintf(stderr, "i3logger: there is no command \"%.80s\"\n", name);
    print_help(stderr);
    return EXIT_USAGE;
}
