/* Saves a concurrent map to a file, and loads it again. The argument is the file's path. */
#include <stdio.h>

#include <skipstone/map.h>

static sks_status write_file(void *file, sks_slice bytes)
{
    return fwrite(bytes.data, 1, bytes.size, file) == bytes.size ? SKS_OK : SKS_IO_ERROR;
}

static sks_status read_file(void *context, void *data, size_t capacity, size_t *size)
{
    FILE *file = context;
    *size = fread(data, 1, capacity, file);
    return ferror(file) ? SKS_IO_ERROR : SKS_OK;
}

static sks_status save(sks_map *map, const char *path)
{
    FILE *file = fopen(path, "wb");
    if (file == NULL)
        return SKS_IO_ERROR;
    const sks_status status = sks_map_save(map, write_file, file);
    return fclose(file) == 0 ? status : SKS_IO_ERROR;
}

static sks_status load(const char *path, sks_map **map)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL)
        return SKS_IO_ERROR;
    const sks_status status = sks_map_load(NULL, read_file, file, map);
    return fclose(file) == 0 ? status : SKS_IO_ERROR;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        (void)fputs("usage: saved_map FILE\n", stderr);
        return 2;
    }
    sks_map *map = NULL;
    sks_map *loaded = NULL;
    sks_buffer value = {0};
    sks_status status = sks_map_create(NULL, &map);
    if (status == SKS_OK)
        status = sks_map_put(map, sks_text("pear"), sks_text("green"));
    if (status == SKS_OK)
        status = save(map, argv[1]);
    if (status == SKS_OK)
        status = load(argv[1], &loaded);
    if (status == SKS_OK)
        status = sks_map_get(loaded, sks_text("pear"), &value);
    if (status == SKS_OK)
        printf("pear: %s\n", (const char *)value.data);
    else
        (void)fprintf(stderr, "%s: %s\n", argv[1], sks_status_name(status));
    sks_buffer_free(&value);
    sks_map_destroy(loaded);
    sks_map_destroy(map);
    return status != SKS_OK;
}
