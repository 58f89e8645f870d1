#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/xml.h"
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

static enum exit_status run(const struct command *command, int argc, char **argv)
{
    struct call call;
    struct error err = {""};
    enum exit_status status = EXIT_DONE;
    if (!call_read(&call, command, argc, argv, &err))
        status = EXIT_WRONG_CALL;
    else if (call.wants_help)
        command_print_help(command);
    else if (call.wants_version)
        puts(PACKAGE_STRING);
    else
        status = command->run(&call, &err);
    if (status != EXIT_DONE && *err.text)
        fprintf(stderr, "i3logger: %s\n", err.text);
    if (status == EXIT_WRONG_CALL)
        fprintf(stderr, "See `i3logger %s --help`.\n", command->name);
    call_free(&call);
    return status;
}

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "";
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* so that a limit on file size is an error, as a full disk is */
    xml_init();
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(name, commands[i]->name) == 0)
            return (int)run(commands[i], argc - 1, argv + 1);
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
    return EXIT_WRONG_CALL;
}
