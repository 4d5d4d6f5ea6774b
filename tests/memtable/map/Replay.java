import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentNavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;

/** Answers the script of differential.py with ConcurrentSkipListMap. replay.c is its twin. */
public class Replay {
    static final int SLOTS = 6;
    static final List<ConcurrentNavigableMap<String, String>> maps =
        new ArrayList<>(Collections.nCopies(SLOTS, null));

    static String text(String word) {
        return word.equals("null") ? null : word.substring(1);
    }

    static String show(String value) {
        return value == null ? "none" : ":" + value;
    }

    static String show(Map.Entry<String, String> entry) {
        return entry == null ? "none" : show(entry.getKey()) + show(entry.getValue());
    }

    static String create(String order) {
        Comparator<String> comparator = switch (order) {
            case "0" -> null;
            case "1" -> Comparator.reverseOrder();
            default -> String.CASE_INSENSITIVE_ORDER;
        };
        Collections.fill(maps, new ConcurrentSkipListMap<>(comparator));
        return "ok";
    }

    static String keep(String slot, ConcurrentNavigableMap<String, String> map) {
        maps.set(Integer.parseInt(slot), map);
        return "ok";
    }

    static String view(ConcurrentNavigableMap<String, String> map, String[] words) {
        String from = text(words[3]), to = text(words[5]);
        boolean withFrom = words[4].equals("1"), withTo = words[6].equals("1");
        if (from != null && to != null)
            map = map.subMap(from, withFrom, to, withTo);
        else if (from != null)
            map = map.tailMap(from, withFrom);
        else if (to != null)
            map = map.headMap(to, withTo);
        return keep(words[2], words[7].equals("1") ? map.descendingMap() : map);
    }

    static boolean compareAndSwap(Map<String, String> map, String key, String old, String next) {
        if (old == null)
            return next == null ? !map.containsKey(key) : map.putIfAbsent(key, next) == null;
        return next == null ? map.remove(key, old) : map.replace(key, old, next);
    }

    static String putAll(Map<String, String> map, Map<String, String> source) {
        // Java would stop halfway at a key outside the view. This throws first, changing nothing.
        for (String key : source.keySet())
            map.replace(key, "?", "?");
        map.putAll(source);
        return "ok";
    }

    static String walk(ConcurrentNavigableMap<String, String> map, boolean back, boolean prune) {
        StringBuilder seen = new StringBuilder();
        var entries = (back ? map.descendingMap() : map).entrySet().iterator();
        for (int i = 0; entries.hasNext(); i++) {
            seen.append(show(entries.next())).append(' ');
            if (prune && i % 3 == 0)
                entries.remove();
        }
        return seen + "none";
    }

    static String answer(String[] words) {
        var map = maps.get(Integer.parseInt(words[1]));
        String a = words.length > 2 ? words[2] : "null", b = words.length > 3 ? words[3] : "null";
        return switch (words[0]) {
            case "new" -> create(a);
            case "put" -> {
                map.put(text(a), text(b));
                yield "ok";
            }
            case "swap" -> show(map.put(text(a), text(b)));
            case "get" -> show(map.get(text(a)));
            case "remove" -> show(map.remove(text(a)));
            case "replace" -> show(map.replace(text(a), text(b)));
            case "cas" -> compareAndSwap(map, text(a), text(b), text(words[4]))
                ? "ok" : show(map.get(text(a)));
            case "merge" ->
                show(map.merge(text(a), text(b), (x, y) -> x.length() > 2 ? null : x + y));
            case "find" -> show(switch (a) {
                case "0" -> map.lowerEntry(text(b));
                case "1" -> map.floorEntry(text(b));
                case "2" -> map.ceilingEntry(text(b));
                default -> map.higherEntry(text(b));
            });
            case "peek" -> show(a.equals("0") ? map.firstEntry() : map.lastEntry());
            case "poll" -> show(a.equals("0") ? map.pollFirstEntry() : map.pollLastEntry());
            case "size" -> Integer.toString(map.size());
            case "has" -> map.containsValue(text(a)) ? "ok" : "none";
            case "equal" -> map.equals(maps.get(Integer.parseInt(a))) ? "ok" : "none";
            case "putall" -> putAll(map, maps.get(Integer.parseInt(a)));
            case "clear" -> {
                map.clear();
                yield "ok";
            }
            case "scan", "prune" -> walk(map, a.equals("1"), words[0].equals("prune"));
            case "view" -> view(map, words);
            case "clone" -> keep(a, new ConcurrentSkipListMap<>(map));
            default -> throw new IllegalStateException("no command " + words[0]);
        };
    }

    public static void main(String[] arguments) throws IOException {
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        StringBuilder output = new StringBuilder();
        for (String line; (line = input.readLine()) != null; output.append('\n')) {
            try {
                output.append(answer(line.split(" ")));
            } catch (IllegalArgumentException outside) {
                output.append("refused");
            }
        }
        System.out.print(output);
    }
}
