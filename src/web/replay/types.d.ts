/** The events of one kind in a replay. `positions` are in seconds from its start. */
interface EventLane { title: string; colour: string; positions: number[] }

/** The part of a timeline's page that a replay drives. The instant is null once it is closed. */
type Follower = (instant: number | null) => void;
