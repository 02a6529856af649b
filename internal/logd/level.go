package logd

import (
	"strings"

	"github.com/rubus-os/rubus/api/logapi"
)

var levelWords = map[string]logapi.Level{
	"DEBUG": logapi.LevelDebug, "INFO": logapi.LevelInfo, "WARN": logapi.LevelWarning, "WARNING": logapi.LevelWarning,
	"ERROR": logapi.LevelError, "FATAL": logapi.LevelError,
}

// classify finds a line's level, in the forms that log/slog and sd-daemon(3)
// write. It takes a level off the front of the line; elsewhere it stays.
func classify(line string) (logapi.Level, string) {
	if len(line) >= 3 && line[0] == '<' && line[1] >= '0' && line[1] <= '7' && line[2] == '>' {
		return fromPriority(int(line[1] - '0')), line[3:]
	}
	if word, rest, _ := strings.Cut(line, " "); levelWords[word] != "" {
		return levelWords[word], rest
	}
	head := line[:min(len(line), 80)] // further on, it is the message that speaks
	const dated = len("2006/01/02 15:04:05 ")
	if len(head) > dated && head[4] == '/' && head[13] == ':' {
		head = "level=" + head[dated:]
	}
	for _, key := range []string{"level=", `"level":"`} {
		if _, rest, ok := strings.Cut(head, key); ok {
			word := rest[:max(strings.IndexAny(rest+" ", ` "+-`), 0)]
			if level := levelWords[strings.ToUpper(word)]; level != "" {
				return level, line
			}
		}
	}
	return logapi.LevelInfo, line
}

// fromPriority maps the priorities of syslog.
func fromPriority(priority int) logapi.Level {
	switch priority & 7 {
	case 4:
		return logapi.LevelWarning
	case 5, 6:
		return logapi.LevelInfo
	case 7:
		return logapi.LevelDebug
	}
	return logapi.LevelError
}
