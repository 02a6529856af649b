package rtc

import (
	"fmt"
	"time"
)

// A calendar is a time in the chips' decimal digits.
type calendar struct{ second, minute, hour, day, month, year byte }

func digits(n int) byte { return byte(n/10<<4 | n%10) }

func calendarOf(t time.Time) calendar {
	return calendar{
		digits(t.Second()), digits(t.Minute()), digits(t.Hour()),
		digits(t.Day()), digits(int(t.Month())), digits(t.Year() % 100),
	}
}

// reading refuses what is no date. It takes every year for one from 2000 on: makers disagree on the century's bit.
func (c calendar) reading(twelveHours bool) Reading {
	const afternoon = 1 << 5
	c = calendar{c.second & 0x7f, c.minute & 0x7f, c.hour & 0x3f, c.day & 0x3f, c.month & 0x1f, c.year}
	number := func(digits byte) int { return int(digits>>4)*10 + int(digits&0x0f) }
	shown := c
	if hour := number(c.hour &^ afternoon); twelveHours && hour >= 1 && hour <= 12 && digits(hour) == c.hour&^afternoon {
		c.hour = digits(hour%12 + 12*int(c.hour/afternoon))
	} else if twelveHours {
		c.hour = 0xff
	}
	t := time.Date(2000+number(c.year), time.Month(number(c.month)), number(c.day),
		number(c.hour), number(c.minute), number(c.second), 0, time.UTC)
	if calendarOf(t) != c { // Date carries over what is out of range
		return Reading{Invalid: fmt.Sprintf("it shows 20%02x-%02x-%02x %02x:%02x:%02x, which is no time",
			shown.year, shown.month, shown.day, shown.hour, shown.minute, shown.second)}
	}
	return Reading{Time: t}
}
