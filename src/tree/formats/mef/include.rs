//! XInclude. A file may name only files in its own folder or below, and each is loaded once.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use roxmltree::Node;

use super::Element;
use crate::error::Result;
use crate::formats::{declaration_first, document};
use crate::netlist::Place;
use crate::source::{Outcome, Source, refuse};

/// The sources, ready for the XML parser, followed by those that they include, which `includes` gets to know.
pub(in crate::tree::formats) fn with_includes(
    sources: Vec<Source>,
    mut paths: Vec<Option<PathBuf>>,
    includes: &mut BTreeMap<(u32, u32), u32>,
) -> Result<Vec<Source>> {
    let mut sources = sources.into_iter().map(prepare).collect::<Result<Vec<_>>>()?;
    let real = |path: &Option<PathBuf>| path.as_ref()?.canonicalize().ok();
    let mut loaded: BTreeMap<PathBuf, u32> =
        paths.iter().zip(0..).filter_map(|(path, at)| Some((real(path)?, at))).collect();
    let mut next = 0;
    while let Some(source) = sources.get(next) {
        let found = included(source, paths[next].as_deref()).map_err(|refusal| refusal.located(&sources))?;
        for Included { place, path, real } in found {
            let index = *loaded.entry(real.clone()).or_insert(sources.len() as u32);
            if index as usize == sources.len() {
                let contents = crate::files::load(&real)?;
                let source = Source::decode(&path.display().to_string(), contents)?;
                sources.push(prepare(Source { index, ..source })?);
                paths.push(Some(path));
            }
            includes.insert((place.file, place.offset), index);
        }
        next += 1;
    }
    Ok(sources)
}

/// Blanks a plain `<!DOCTYPE>`, which the parser would refuse along with those that declare entities.
fn prepare(source: Source) -> Result<Source> {
    let mut source = declaration_first(source);
    let prolog = source.text.find("<opsa-mef").or_else(|| source.text.find("<open-psa")).unwrap_or(0);
    if let Some(start) = source.text[..prolog].find("<!DOCTYPE") {
        let end = source.text[start..].find('>').map_or(start, |length| start + length + 1);
        if source.text[start..end].contains('[') {
            return Err(source.error_at(start, "this DOCTYPE declares entities or elements, which are never expanded"));
        }
        let blank: String = source.text[start..end].chars().map(|c| if c == '\n' { c } else { ' ' }).collect();
        source.text.replace_range(start..end, &blank);
    }
    Ok(source)
}

struct Included {
    place: Place,
    /// As it is named, and as it really is.
    path: PathBuf,
    real: PathBuf,
}

fn included(source: &Source, own: Option<&Path>) -> Outcome<Vec<Included>> {
    if !source.text.contains("include") {
        return Ok(Vec::new());
    }
    let locate = |node: Node| {
        let place = source.place(&source.text[node.range()]);
        let refused = |cause: String| refuse(place, format!("<include> {cause}"));
        let Some(href) = node.attribute("file").or(node.attribute("href")).map(str::trim) else {
            return refused("needs the attribute `href`".into());
        };
        if node.attribute("parse").is_some_and(|how| how != "xml") {
            return refused("takes XML only".into());
        }
        let is_below =
            Path::new(href).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        let Some(folder) = own.and_then(Path::parent).filter(|_| is_below && !href.contains(':')) else {
            return refused(format!("may name only a file in its own file's folder or below, not `{href}`"));
        };
        let path = folder.join(href);
        match (path.canonicalize(), folder.join(".").canonicalize()) {
            (Ok(real), Ok(folder)) if real.starts_with(&folder) && real.is_file() => Ok(Included { place, path, real }),
            (Err(cause), _) => refused(format!("cannot read `{href}`: {cause}")),
            _ => refused(format!("names `{href}`, which is no file in this folder or below")),
        }
    };
    document(source)?.descendants().filter(|node| node.tag_name().name() == "include").map(locate).collect()
}

/// What `include` takes of the file with this root: the root, or the elements at the end of a path of tags.
pub(super) fn selected<'a>(include: Element, root: Node<'a, 'a>) -> Outcome<Vec<Node<'a, 'a>>> {
    let Some(pointer) = include.node.attribute("xpointer") else { return Ok(vec![root]) };
    let is_step = |step: &str| step == "*" || !step.is_empty() && step.chars().all(|c| c.is_alphanumeric() || c == '-');
    let path = pointer.strip_prefix("xpointer(/").and_then(|rest| rest.strip_suffix(')'));
    let Some(path) = path.filter(|path| path.split('/').all(is_step)) else {
        return include.refuse("takes only a path of tags as its pointer, such as xpointer(/opsa-mef/model-data/*)");
    };
    let mut found = vec![root.document().root()];
    for step in path.split('/') {
        let children = found.iter().flat_map(Node::children).filter(Node::is_element);
        found = children.filter(|node| step == "*" || node.tag_name().name() == step).collect();
    }
    if found.is_empty() { include.refuse(format!("finds nothing at {pointer}")) } else { Ok(found) }
}
