/* The subcommands, and the parsing of the command line and settings that they share. */
#ifndef CMD_COMMAND_H
#define CMD_COMMAND_H

#include "config/settings.h"

enum exit_status {
    EXIT_DONE,
    EXIT_FAILED,
    EXIT_USAGE
};

struct flag {
    const char *name;
    const char *value;   /* the value's name in the help; NULL for a flag that takes none */
    const char *setting; /* the setting that it sets; NULL if read with invocation_value */
    const char *help;
};

struct invocation;

struct command {
    const char *name;     /* NULL if it is the whole program */
    const char *operands; /* as the help shows them; NULL for a command that takes none */
    const char *summary;
    const struct flag *flags; /* beyond --config, --set and --help; the last has a NULL name */

    /* Sets `err` unless it returns EXIT_DONE. An empty error is not printed. */
    enum exit_status (*run)(const struct invocation *invocation, struct error *err);
};

struct invocation {
    const struct command *command;
    struct settings settings;
    struct strlist operands;
    struct strlist names, values; /* of the flags given, in their order */
    bool wants_help, wants_version;
};

/* The flags of every command that uses the log. */
#define FLAG_DATA_DIR                                                                              \
    {                                                                                              \
        "data-dir", "DIR", "service.data_dir", "the folder for the key and the private database"   \
    }
#define FLAG_DATABASE                                                                              \
    {                                                                                              \
        "database", "CONNINFO", "service.database", "a PostgreSQL to use in place of that one"     \
    }

/* The last value given for a flag: "" for one that takes none, and NULL if it was not given. */
const char *invocation_value(const struct invocation *invocation, const char *name);

void command_prepare_process(void); /* call this first */
void command_allow_many_files(void);

/*
 * Parses the command line, runs the command or shows its help, and prints any failure. argv[0] is
 * the command's name. Settings are applied from files first, then --set, then flags.
 */
enum exit_status command_run(const char *program, const struct command *command, int argc,
                             char **argv);

extern const struct command cfats_send_command;
extern const struct command demo_command;
extern const struct command hold_command;
extern const struct command key_command;
extern const struct command reindex_command;
extern const struct command restored_command;
extern const struct command serve_command;
extern const struct command user_command;
extern const struct command verify_command;

#endif
