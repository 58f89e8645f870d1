/** The events of one kind in a replay. `positions` are in seconds from its start. */
interface EventLane { title: string; colour: string; positions: number[] }
