/* Answers the script of differential.py with our map. Replay.java is its twin. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <skipstone/map.h>

enum { SLOTS = 6, WORDS = 8 };

static sks_map *maps[SLOTS];
static sks_buffer key, value;
static const char *words[WORDS];

static bool is(const char *command)
{
    return strcmp(words[0], command) == 0;
}

static int digit(int word)
{
    return words[word][0] - '0';
}

static sks_slice text(int word)
{
    return sks_text(words[word] + 1);
}

static const sks_slice *text_or_null(int word)
{
    static sks_slice slices[WORDS];
    slices[word] = text(word);
    return words[word][0] == ':' ? &slices[word] : NULL;
}

static void show(sks_slice bytes)
{
    printf(":%.*s", (int)bytes.size, (const char *)bytes.data);
}

static void say(sks_status status)
{
    if (status == SKS_INVALID)
        puts("refused");
    else
        puts(status == SKS_NOT_FOUND ? "none" : sks_status_name(status));
}

static void say_value(sks_status status)
{
    if (status == SKS_OK)
        printf(":%s\n", (const char *)value.data);
    else
        say(status);
}

static void say_entry(sks_status status)
{
    if (status == SKS_OK)
        show(sks_buffer_slice(&key));
    say_value(status);
}

/* Ignores case, or without a context is the reverse of bytewise. */
static int compare(void *caseless, sks_slice a, sks_slice b)
{
    const unsigned char *x = a.data;
    const unsigned char *y = b.data;
    for (size_t i = 0; i < a.size && i < b.size; i++) {
        const int difference = caseless != NULL ? tolower(x[i]) - tolower(y[i]) : y[i] - x[i];
        if (difference != 0)
            return difference;
    }
    return ((int)a.size - (int)b.size) * (caseless != NULL ? 1 : -1);
}

static void destroy_all(void)
{
    for (int slot = 0; slot < SLOTS; slot++) {
        sks_map_destroy(maps[slot]);
        maps[slot] = NULL;
    }
}

static sks_status create(int kind)
{
    destroy_all();
    const sks_comparator order = {.compare = compare, .context = kind == 2 ? maps : NULL};
    sks_status status = sks_map_create(kind > 0 ? &order : NULL, &maps[0]);
    for (int slot = 1; slot < SLOTS && status == SKS_OK; slot++)
        status = sks_map_view(maps[0], &(sks_map_bounds){0}, &maps[slot]);
    return status;
}

static sks_status derive(sks_map *map)
{
    sks_map *made;
    const sks_status status = is("clone")
                                  ? sks_map_clone(map, &made)
                                  : sks_map_view(map,
                                                 &(sks_map_bounds){.from = text_or_null(3),
                                                                   .exclude_from = !digit(4),
                                                                   .to = text_or_null(5),
                                                                   .include_to = digit(6),
                                                                   .descending = digit(7)},
                                                 &made);
    if (status == SKS_OK) {
        sks_map_destroy(maps[digit(2)]);
        maps[digit(2)] = made;
    }
    return status;
}

/* Appends the operand to a short value, and removes a long one. */
static sks_map_action merge(void *room, const sks_slice *current, sks_slice *next)
{
    const sks_slice old = current != NULL ? *current : sks_text("");
    if (old.size > 2)
        return SKS_MAP_REMOVE;
    memcpy(room, old.data, old.size);
    memcpy((char *)room + old.size, text(3).data, text(3).size);
    *next = sks_bytes(room, old.size + text(3).size);
    return SKS_MAP_STORE;
}

static sks_status walk(sks_map *map, bool backward, bool prune)
{
    sks_map_iter *iter;
    sks_status status = sks_map_iter_create(map, &iter);
    for (int i = 0; status == SKS_OK; i++) {
        status = backward ? sks_map_iter_prev(iter) : sks_map_iter_next(iter);
        if (status != SKS_OK)
            break;
        show(sks_map_iter_key(iter));
        show(sks_map_iter_value(iter));
        putchar(' ');
        if (prune && i % 3 == 0)
            status = sks_map_iter_remove(iter);
    }
    sks_map_iter_destroy(iter);
    return status;
}

static bool answer_on_one_entry(sks_map *map)
{
    if (is("put")) {
        say(sks_map_put(map, text(2), text(3)));
    } else if (is("swap")) {
        bool replaced = false;
        const sks_status status = sks_map_swap(map, text(2), text(3), &value, &replaced);
        say_value(status == SKS_OK && !replaced ? SKS_NOT_FOUND : status);
    } else if (is("get") || is("remove")) {
        say_value((is("get") ? sks_map_get : sks_map_remove)(map, text(2), &value));
    } else if (is("replace")) {
        say_value(sks_map_replace(map, text(2), text(3), &value));
    } else if (is("cas")) {
        bool present = false;
        const sks_status status = sks_map_compare_and_swap(map, text(2), text_or_null(3),
                                                           text_or_null(4), &value, &present);
        if (status == SKS_CONFLICT)
            say_value(present ? SKS_OK : SKS_NOT_FOUND);
        else
            say(status);
    } else if (is("merge")) {
        say_value(sks_map_update(map, text(2), merge, (char[16]){0}, &value));
    } else if (is("find")) {
        say_entry(sks_map_find(map, (sks_relation)digit(2), text(3), &key, &value));
    } else if (is("peek") || is("poll")) {
        const sks_map_end end = digit(2) == 0 ? SKS_MAP_FIRST : SKS_MAP_LAST;
        say_entry((is("peek") ? sks_map_peek : sks_map_poll)(map, end, &key, &value));
    } else {
        return false;
    }
    return true;
}

static void answer_on_many(sks_map *map)
{
    size_t size;
    bool equal;
    if (is("new"))
        say(create(digit(2)));
    else if (is("size") && sks_map_size(map, &size) == SKS_OK)
        printf("%zu\n", size);
    else if (is("has"))
        say(sks_map_contains_value(map, text(2)));
    else if (is("equal") && sks_map_equal(map, maps[digit(2)], &equal) == SKS_OK)
        say(equal ? SKS_OK : SKS_NOT_FOUND);
    else if (is("putall"))
        say(sks_map_put_all(map, maps[digit(2)]));
    else if (is("clear"))
        say(sks_map_clear(map));
    else if (is("scan") || is("prune"))
        say(walk(map, digit(2), is("prune")));
    else if (is("view") || is("clone"))
        say(derive(map));
    else
        printf("%s failed: %s\n", words[0], sks_error_message());
}

int main(void)
{
    static char line[256];
    while (fgets(line, sizeof line, stdin) != NULL) {
        char *rest = line;
        for (int i = 0; i < WORDS; i++)
            words[i] = rest != NULL ? strsep(&rest, " \n") : "";
        if (!answer_on_one_entry(maps[digit(1)]))
            answer_on_many(maps[digit(1)]);
    }
    destroy_all();
    sks_buffer_free(&key);
    sks_buffer_free(&value);
    return ferror(stdin) || fflush(stdout) != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
