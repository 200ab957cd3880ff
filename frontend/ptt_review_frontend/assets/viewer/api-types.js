// The parts of the API's answers that the viewer reads. This file holds only types.

/**
 * @typedef {[number, number]} Span A start and an end, in seconds.
 * @typedef {{onset_s: number, duration_s: number}} Timed
 * @typedef {"unreviewed" | "confirmed" | "rejected" | "unsure"} Verdict
 * @typedef {Timed & {kind: string}} Mark An arousal or a desaturation of the scoring.
 * @typedef {Timed & {stage: string}} StageRun
 * @typedef {Timed & {depth_ms: number}} Drop
 * @typedef {Timed & {depth_percent: number, nadir_percent: number}} Desaturation
 * @typedef {{low: (number | null)[], high: (number | null)[]}} Extremes
 * @typedef {{low: number, high: number, level: number | null}} Scale
 * @typedef {{name: string, role: string, time_s: number[]}} PointMarks
 * @typedef {Record<string, number>} Filters In hertz, by the name of each filter.
 * @typedef {{before_s: number, after_s: number}} Settings
 */

/**
 * @typedef {object} EventState What a reviewer can change in an event.
 * @property {number} onset_s
 * @property {number} duration_s
 * @property {string} kind In a round it has no value until the reader has chosen one.
 * @property {Verdict} verdict
 * @property {string} note
 * @property {boolean} blind
 * @property {boolean} [accepted_suggestion]
 * @property {number | null} [bulk_step]
 */

/**
 * @typedef {object} Effort
 * @property {number} baseline_ms
 * @property {number} swing_ms
 * @property {{start_s: number, end_s: number, low_ms: number, high_ms: number}[]} swings
 */

/**
 * @typedef {object} EventFacts An unsaved event and an event of a round lack the optional fields.
 * @property {number} id
 * @property {number} version
 * @property {"scoring" | "proposal" | "reviewer"} source
 * @property {number} imported_onset_s
 * @property {number} imported_duration_s
 * @property {string} imported_kind
 * @property {boolean} [by_machine]
 * @property {string | null} [basis]
 * @property {string | null} [stage]
 * @property {string | null} [position]
 * @property {number | null} [duplicate_of]
 * @property {boolean} [selected]
 * @property {string} [reason]
 * @property {string} [explanation]
 * @property {string} [features_reason]
 * @property {string | null} [suggestion]
 * @property {string | null} [verdict_suggestion]
 * @property {string | null} [suggested_kind]
 * @property {string[]} [disputed_kinds]
 * @property {string} [evidence]
 * @property {Effort | null} [effort]
 * @property {string | null} [belts]
 * @property {number | null} [desaturation_percent]
 * @property {number | null} [spo2_nadir_percent]
 * @property {import("./changes.js").EventChange[]} [unsaved] The viewer adds these: the unsaved changes
 *   that this copy of the event already shows.
 */

/**
 * @typedef {{[name: `${string}_ms`]: number | null | undefined}} Features
 * @typedef {EventState & EventFacts & Features} NightEvent
 * @typedef {EventState & {version: number, action: "draw" | "edit" | "undo", user_name: string,
 *   created_at: string}} HistoryEntry
 * @typedef {{purpose: string, label: string, start_s: number, end_s: number}} NewRegion
 * @typedef {NewRegion & {id: number, created_by?: string, removed_at?: string | null}} Region
 */

/**
 * @typedef {object} Answer The answer to any change.
 * @property {NightEvent[]} affected
 * @property {number} [revision]
 * @property {NightEvent | null} [event]
 * @property {number} [event_id]
 * @property {Region} [region]
 * @property {Mark[] | null} [marks]
 */

/** @typedef {Answer & {step: number, event_ids: number[]}} BulkAnswer */

/**
 * @typedef {object} Details The answer of `GET /recordings/{id}`.
 * @property {string} name
 * @property {number} revision
 * @property {string} status
 * @property {number} progress
 * @property {string | null} [error]
 * @property {number | null} analysis_id
 * @property {{settings: Settings} | null} [analysis]
 * @property {Settings} settings
 * @property {boolean} [earlier_reading]
 * @property {boolean} scored
 * @property {boolean} [hides_ptt]
 * @property {string | null} [signed_at]
 * @property {string | null} [signed_by]
 * @property {string | null} start_time
 * @property {number} duration_s
 * @property {number} first_epoch_start_s
 * @property {Span[]} recorded
 * @property {StageRun[]} stages
 * @property {(Timed & {position: string})[]} positions
 * @property {Mark[]} marks
 * @property {{code: string, message: string}[]} warnings
 * @property {number[]} example_event_ids
 */

/**
 * @typedef {object} CountingRules
 * @property {"sleep" | "recording"} basis
 * @property {Span[]} spans
 * @property {boolean} by_onset_only
 * @property {number} shortest_drawn_s
 */

/**
 * @typedef {object} Trace
 * @property {string} key
 * @property {string} label
 * @property {string} unit
 * @property {string | null} [role]
 * @property {boolean} [inverted]
 * @property {boolean} [timed]
 * @property {string | null} [type]
 * @property {string | null} [site]
 * @property {number | null} [hz]
 * @property {Record<string, number | null>} [usual_filters]
 */

/**
 * @typedef {object} Outline The answer of `/traces`.
 * @property {number | null} analysis_id
 * @property {Trace[]} traces
 * @property {Trace[]} derived
 * @property {{step_s: number, spo2: Extremes | null, ptt: Extremes | null,
 *   usable_share: number[] | null}} strip
 * @property {Drop[]} drops
 * @property {Desaturation[]} desaturations
 * @property {number[]} oximeter_resets_s
 * @property {number[]} lag_steps_s
 * @property {Span[]} fibrillation
 */

/**
 * @typedef {object} TraceWindow The answer of `/traces/window`.
 * @property {number} start_s
 * @property {number} step_s
 * @property {Record<string, Extremes>} traces
 * @property {{r_s: number[], ptt_ms: (number | null)[], reason: string[]} | null} beats
 */

/**
 * @typedef {object} Reliability
 * @property {string} verdict
 * @property {string} sentence
 * @property {{start_s: number, end_s: number, verdict: string}[]} spans
 */

/**
 * @typedef {object} Role A row of the table of channel roles.
 * @property {string} lane_name
 * @property {number} lane_height
 * @property {string} [pace]
 * @property {boolean} usual
 * @property {boolean} beside_events
 */

/**
 * @typedef {object} Entry What a montage says about one lane.
 * @property {string} id
 * @property {boolean} [shown]
 * @property {number} [height]
 * @property {boolean} [lower]
 * @property {number} [span]
 * @property {string} [span_unit]
 * @property {number} [gain_steps]
 * @property {boolean} [flipped]
 * @property {string} [reference]
 * @property {number} [high_pass_hz]
 * @property {number} [low_pass_hz]
 * @property {number} [notch_hz]
 */

/**
 * @typedef {{name: string, key: number | null, page_s: number, lower_page_s: number}} MontageFields
 * @typedef {MontageFields & {id?: number | null, lanes: Entry[]}} StoredMontage
 */

export {};
