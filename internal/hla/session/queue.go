package session

// A queue is first in, first out. It reuses its memory, so a steady flow allocates nothing.
type queue[Item any] struct {
	items []Item
	// head is the index of the first item.
	head int
}

func (q *queue[Item]) all() []Item { return q.items[q.head:] }
func (q *queue[Item]) size() int   { return len(q.items) - q.head }
func (q *queue[Item]) first() Item { return q.items[q.head] }
func (q *queue[Item]) last() Item  { return q.items[len(q.items)-1] }

func (q *queue[Item]) push(item Item) {
	if len(q.items) == cap(q.items) && q.head > len(q.items)/2 {
		count := copy(q.items, q.all())
		clear(q.items[count:])
		q.items = q.items[:count]
		q.head = 0
	}
	q.items = append(q.items, item)
}

func (q *queue[Item]) pop() Item {
	var none Item
	item := q.items[q.head]
	q.items[q.head] = none
	q.head++
	return item
}
