//! The terminal: keys in, and one status line out.

use std::io::{IsTerminal, Write, stderr, stdin};
use std::time::Duration;

use anyhow::Result;
use crossterm::event::{self, Event, KeyCode, KeyEventKind, KeyModifiers};
use crossterm::terminal::{self, Clear, ClearType};

pub enum Key {
    /// Steps of the factor, the pitch, the blur or the position.
    Factor(f64),
    Pitch(f64),
    Blur(f64),
    Seek(f64),
    Restart,
    PreviousHit,
    NextHit,
    /// The region starts or ends at the position, or is the whole sound again.
    MarkStart,
    MarkEnd,
    Unmark,
    Loop,
    Freeze,
    Reverse,
    Texture,
    Leave,
}

/// Dropping it restores the terminal.
pub struct Terminal {
    has_keys: bool,
    /// The line on show, if lines are shown.
    status: Option<String>,
}

impl Terminal {
    pub fn new(shows_status: bool) -> Result<Self> {
        let has_keys = stdin().is_terminal();
        if has_keys {
            terminal::enable_raw_mode()?;
        }
        Ok(Self { has_keys, status: (shows_status && stderr().is_terminal()).then(String::new) })
    }

    pub fn next_key(&self, wait: Duration) -> Result<Option<Key>> {
        if !self.has_keys {
            std::thread::sleep(wait);
        }
        let event = if self.has_keys && event::poll(wait)? { Some(event::read()?) } else { None };
        let Some(Event::Key(key)) = event else { return Ok(None) };
        Ok(Some(match key.code {
            _ if key.kind == KeyEventKind::Release => return Ok(None),
            KeyCode::Char('c' | 'd') if key.modifiers.contains(KeyModifiers::CONTROL) => Key::Leave,
            KeyCode::Char('q' | 'Q') | KeyCode::Esc => Key::Leave,
            KeyCode::Up => Key::Factor(1.0),
            KeyCode::Down => Key::Factor(-1.0),
            KeyCode::Char('+' | '=') => Key::Pitch(1.0),
            KeyCode::Char('-' | '_') => Key::Pitch(-1.0),
            KeyCode::Char(']') => Key::Blur(1.0),
            KeyCode::Char('[') => Key::Blur(-1.0),
            KeyCode::Right => Key::Seek(1.0),
            KeyCode::Left => Key::Seek(-1.0),
            KeyCode::Char('0') | KeyCode::Home => Key::Restart,
            KeyCode::Char(' ' | 'f') => Key::Freeze,
            KeyCode::Char(',') => Key::PreviousHit,
            KeyCode::Char('.') => Key::NextHit,
            KeyCode::Char('i') => Key::MarkStart,
            KeyCode::Char('o') => Key::MarkEnd,
            KeyCode::Char('x') => Key::Unmark,
            KeyCode::Char('l') => Key::Loop,
            KeyCode::Char('r') => Key::Reverse,
            KeyCode::Char('t') => Key::Texture,
            _ => return Ok(None),
        }))
    }

    pub fn show(&mut self, line: &str) {
        // A line that wrapped could not be written over.
        let width = terminal::size().ok().map(|size| usize::from(size.0)).filter(|&width| width > 1).unwrap_or(80);
        if let Some(status) = self.status.as_mut().filter(|status| *status != line) {
            *status = line.into();
            let _ = write!(
                stderr(),
                "\r{}{}",
                line.chars().take(width - 1).collect::<String>(),
                Clear(ClearType::UntilNewLine)
            );
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.show("");
        if self.has_keys {
            let _ = terminal::disable_raw_mode();
        }
    }
}
